"""A part with named faces, and what a user does on the page that `rbdo new --from PART.step` writes for it."""

import tomllib

from netgen import occ


def write_lever(path):
    """A bar of 120 x 20 x 10 mm along x, with a hole of 8 mm along z at x = 105 mm."""
    bar = occ.Box((0, -10, -5), (120, 10, 5)) - occ.Cylinder((105, 0, -6), occ.Z, r=4, h=12)
    bar.WriteStep(str(path))
    return path


def place_of(page, point):
    """Where the page draws a point of the part, in the window."""
    box, (x, y) = page.locator("#part").bounding_box(), page.evaluate("point => camera.onScreen(point)", point)
    return box["x"] + x, box["y"] + y


def click_at(page, point):
    page.mouse.click(*place_of(page, point))


def press(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).click()


def field(page, name):
    return page.locator(f'[data-field="{name}"]')


def enter(page, values):
    """Set controls by their names, in order. `True` clicks one."""
    for name, value in values.items():
        if value is True:
            field(page, name).click()
        elif name in ("type", "size", "held", "fatigue.material", "fatigue.material_group"):
            field(page, name).select_option(value)
        else:
            field(page, name).fill(value)


def add(page, role, points, values=None, view="Iso"):
    press(page, view, "#views")
    for point in points:
        click_at(page, point)
    field(page, f"add {role}").click()
    enter(page, values or {})


def shown_study(page):
    return tomllib.loads(page.locator("#toml").text_content())


def missing(page):
    return page.locator("#missing li").all_text_contents()


def download(page, path):
    with page.expect_download() as started:
        press(page, "Download")
    assert started.value.suggested_filename == "study.toml"
    started.value.save_as(path)
