"""STEP files for tests: written by the CAD kernel, or line by line as other CAD programs write them."""

import math
import re
from itertools import count

UNITS = {
    "mm": "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))",
    "cm": "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.CENTI.,.METRE.))",
    "m": "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.))",
    "inch": "(CONVERSION_BASED_UNIT('INCH',#3)LENGTH_UNIT()NAMED_UNIT(#4))",
}


def saved(folder, shape, name="part.step"):
    path = folder / name
    shape.WriteStep(str(path))
    return path


def bar_text(cuts=(0, 180), unit="mm", name="bar", top="top", faces=slice(None), solid=True, inside_out=False):
    """A bar along z, of radius 2 and length 10 in `unit`, whose side is cut along its length at these angles.

    Its faces are the pieces of the side, the bottom and the top. Each entity has a line of its own.
    """
    lines, numbers = [], count(10)

    def add(entity):
        lines.append(f"#{(number := next(numbers))}={entity};")
        return f"#{number}"

    def triple(keyword, *values):
        return add(f"{keyword}('',({','.join(f'{each:.15E}' for each in values)}))")

    def frame(z):
        return add(f"AXIS2_PLACEMENT_3D('',{triple('CARTESIAN_POINT', 0, 0, z)},{up},{triple('DIRECTION', 1, 0, 0)})")

    def face(label, surface, outward, edges):
        loop = ",".join(add(f"ORIENTED_EDGE('',*,*,{edge},.{sense}.)") for edge, sense in edges)
        loop = add(f"EDGE_LOOP('',({loop}))")
        bound = add(f"FACE_OUTER_BOUND('',{loop},.{'TF'[inside_out]}.)")
        return add(f"ADVANCED_FACE('{label}',({bound}),{surface},.{'TF'[outward == inside_out]}.)")

    up, pieces = triple("DIRECTION", 0, 0, 1), range(len(cuts))
    around = [(2 * math.cos(angle), 2 * math.sin(angle)) for angle in map(math.radians, cuts)]
    points = [[triple("CARTESIAN_POINT", x, y, z) for x, y in around] for z in (0, 10)]
    low, high = ([add(f"VERTEX_POINT('',{point})") for point in ring] for ring in points)
    lower, upper = (
        [add(f"EDGE_CURVE('',{ring[i - 1]},{ring[i]},{circle},.T.)") for i in pieces]
        for ring, circle in ((low, add(f"CIRCLE('',{frame(0)},2.)")), (high, add(f"CIRCLE('',{frame(10)},2.)")))
    )
    along = add(f"VECTOR('',{up},1.)")
    rails = [add(f"LINE('',{point},{along})") for point in points[0]]
    seams = [add(f"EDGE_CURVE('',{low[i]},{high[i]},{rails[i]},.T.)") for i in pieces]
    side = add(f"CYLINDRICAL_SURFACE('',{frame(0)},2.)")
    loops = [[(lower[i], "T"), (seams[i], "T"), (upper[i], "F"), (seams[i - 1], "F")] for i in pieces]
    made = [face("NONE", side, True, loop) for loop in loops]
    made.append(face("", add(f"PLANE('',{frame(0)})"), False, [(edge, "F") for edge in reversed(lower)]))
    made.append(face(top, add(f"PLANE('',{frame(10)})"), True, [(edge, "T") for edge in upper]))
    if solid:
        shell = add(f"CLOSED_SHELL('',({','.join(made[faces])}))")
        kind, body = "ADVANCED_BREP", add(f"MANIFOLD_SOLID_BREP('{name}',{shell})")
    else:
        shells = [add(f"OPEN_SHELL('',({each}))") for each in made[faces]]
        kind, body = "MANIFOLD_SURFACE", add(f"SHELL_BASED_SURFACE_MODEL('',({','.join(shells)}))")
    radian = add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
    context = add(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#1,{radian}))REPRESENTATION_CONTEXT('',''))"
    )
    shape, field = add(f"{kind}_SHAPE_REPRESENTATION('',({body}),{context})"), add("APPLICATION_CONTEXT('design')")
    mechanical = add(f"PRODUCT_CONTEXT('',{field},'mechanical')")
    product = add(f"PRODUCT('','','',({mechanical}))")
    version = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    stage = add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{field},'design')")
    definition = add(f"PRODUCT_DEFINITION('design','',{version},{stage})")
    described = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({described},{shape})")
    head = [
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\nFILE_NAME('bar','',(''),(''),'','','');",
        "FILE_SCHEMA(('CONFIG_CONTROL_DESIGN'));\nENDSEC;\nDATA;",
        f"#1={UNITS[unit]};\n#2={UNITS['cm']};\n#3=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54),#2);",
        "#4=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);",
    ]
    return "\n".join([*head, *lines, "ENDSEC;", "END-ISO-10303-21;", ""])


def bar_file(folder, **options):
    path = folder / "bar.step"
    path.write_text(bar_text(**options), encoding="utf-8")
    return path


def two_placed_bars():
    """An assembly with the bar as "left" where it was drawn, and as "right" along x from 50 mm."""
    text = bar_text()

    def number(keyword):
        return re.search(rf"(#\d+)=\(?{keyword}\(", text)[1]

    home, bar = number("AXIS2_PLACEMENT_3D"), number("ADVANCED_BREP_SHAPE_REPRESENTATION")
    lines = f"""
        #900=CARTESIAN_POINT('',(50.,0.,0.)); #901=DIRECTION('',(1.,0.,0.)); #902=DIRECTION('',(0.,1.,0.));
        #903=AXIS2_PLACEMENT_3D('',#900,#901,#902);
        #904=SHAPE_REPRESENTATION('',({home},#903),{number("GEOMETRIC_REPRESENTATION_CONTEXT")});
        #905=PRODUCT('rig','rig','',({number("PRODUCT_CONTEXT")})); #906=PRODUCT_DEFINITION_FORMATION('','',#905);
        #907=PRODUCT_DEFINITION('design','',#906,{number("PRODUCT_DEFINITION_CONTEXT")});
        #908=PRODUCT_DEFINITION_SHAPE('','',#907); #909=SHAPE_DEFINITION_REPRESENTATION(#908,#904);
    """
    for tens, name, place in (91, "left", home), (92, "right", "#903"):
        lines += f"""
            #{tens}0=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','{name}','',#907,{number("PRODUCT_DEFINITION")},$);
            #{tens}1=PRODUCT_DEFINITION_SHAPE('','',#{tens}0);
            #{tens}2=ITEM_DEFINED_TRANSFORMATION('','',{home},{place});
            #{tens}3=(REPRESENTATION_RELATIONSHIP('','',{bar},#904)
                REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{tens}2)SHAPE_REPRESENTATION_RELATIONSHIP());
            #{tens}4=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{tens}3,#{tens}1);
        """
    return text.replace("ENDSEC;\nEND", f"{lines}\nENDSEC;\nEND")
