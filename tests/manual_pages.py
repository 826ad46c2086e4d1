"""The examples on a page of the manual, and a reader who tries them in order."""

import importlib
import io
import os
import re
import subprocess
import sys
import tempfile
import textwrap
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# These tell a block of commands from one of data or output, where it names no language.
_PROGRAMS = "rbdo python python3 pip pytest mkdocs jupyter git apt sudo conda uv cd mkdir cp mv cat ls export source"
_COMMAND = re.compile(rf"^(\$ )?(\w+=\S+ )*({'|'.join(_PROGRAMS.split())}|\.ci/run|tests/\S+\.sh)( |$)", re.MULTILINE)
_KINDS = dict.fromkeys(["sh", "bash", "shell", "console"], "shell") | {"py": "python"}

# Bash reads the block. It hands each call of the named programs to this process, which has its libraries loaded.
_RELAY = """set -euo pipefail
trap 'echo -n "$PWD" >"$RELAY/folder"' EXIT
relay() {
    printf '%s\\0' "$PWD" "$@" >"$RELAY/words"
    echo >&"$ASK"
    local code
    read -r -u "$ANSWER" code
    cat "$RELAY/output"
    return "$code"
}
"""


@dataclass(frozen=True)
class Block:
    """`kind` is shell, python, toml, another language, or inline. With a `title`, it is the file of that name."""

    page: Path
    line: int
    kind: str
    text: str
    title: str = ""

    def __str__(self):
        return f"{self.page.name}:{self.line}"


def blocks_of(page, text=None, offset=0):
    for token in MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8") if text is None else text):
        line = offset + (token.map or [0])[0]
        if token.type == "inline":
            spans = [each.content for each in token.children if each.type == "code_inline"]
            yield from (Block(page, line + 1, "inline", span) for span in spans if _COMMAND.match(span))
        elif token.type == "code_block" and "```" in token.content:
            # The body of an admonition or a tab.
            yield from blocks_of(page, token.content, line)
        elif token.type in ("fence", "code_block"):
            language, title = re.match(r"\w*", token.info)[0], re.search(r'title="(.*?)"', token.info)
            kind = _KINDS.get(language, language) or _guessed(token.content)
            yield Block(page, line + 1, kind, textwrap.dedent(token.content), title[1] if title else "")


def _guessed(text):
    return "shell" if _COMMAND.search(text) else "toml" if re.match(r"\[[\w.]+\]\n", text) else "text"


class Reader:
    """Starts in the working folder. `programs` maps a name to a function from a command's words to its exit code."""

    def __init__(self, programs):
        self._programs, self._script = programs, ModuleType("__main__")

    def follow(self, block):
        """Raises if the example fails."""
        if block.title:
            Path(block.title).parent.mkdir(parents=True, exist_ok=True)
            Path(block.title).write_text(block.text, encoding="utf-8")
        elif block.kind == "python":
            importlib.invalidate_caches()
            with pytest.MonkeyPatch.context() as patch:
                patch.setitem(sys.modules, "__main__", self._script)
                # So a traceback shows the page's own line.
                exec(compile("\n" * block.line + block.text, str(block.page), "exec"), vars(self._script))
        elif block.kind == "shell":
            prompted = re.findall(r"^\$ (.*)", block.text, re.MULTILINE)
            code = self._bash("\n".join(prompted) or block.text)
            assert code == 0, f"{block} ends with the exit code {code}:\n{block.text}"

    def _bash(self, script):
        functions = "".join(f'function {name} {{ relay {name} "$@"; }}\n' for name in self._programs)
        # Alone, `set -e` overlooks a failure before an `&&`.
        script = re.sub(r"^(?=.*&&)([^#\n]*[^\\&#\s])( +#.*)?$", r"\1 || exit", script, flags=re.MULTILINE)
        (asked, ask), (answer, answered) = os.pipe(), os.pipe()
        with tempfile.TemporaryDirectory() as relay:
            variables = os.environ | {"RELAY": relay, "ASK": str(ask), "ANSWER": str(answer)}
            words = ["bash", "-c", _RELAY + functions + script]
            with (
                subprocess.Popen(words, env=variables, stdin=subprocess.DEVNULL, pass_fds=(ask, answer)) as bash,
                os.fdopen(asked) as questions,
                os.fdopen(answered, "w", buffering=1) as answers,
            ):
                os.close(ask)
                os.close(answer)
                for _ in questions:
                    print(self._call(Path(relay)), file=answers)
            os.chdir(Path(relay, "folder").read_text())
        return bash.returncode

    def _call(self, relay):
        folder, *words = (relay / "words").read_text().split("\0")[:-1]
        os.chdir(folder)
        print("$", *words)
        with redirect_stdout(io.StringIO()) as output:
            code = self._programs[words[0]](words)
        (relay / "output").write_text(output.getvalue())
        return code
