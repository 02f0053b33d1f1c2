import ast
from pathlib import Path

import destruct

MOST = 7


def is_exempt(function):
    """A kernel takes its arrays one by one, and click gives a command each of its options."""
    return any(ast.unparse(each).startswith(("kernel", "click.command")) for each in function.decorator_list)


def sources():
    """The functions of `destruct.api` are public for good, and take their options by keyword."""
    root = Path(destruct.__file__).parent
    return sorted({*root.rglob("*.py"), *(root.parent / "scripts").rglob("*.py")} - {root / "api.py"})


def test_no_function_outside_kernels_takes_over_seven_parameters():
    offenders = []
    for path in sources():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef) and not is_exempt(node):
                names = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)} - {"self", "cls"}
                offenders += [f"{path}: {node.name} has {len(names)}"] * (len(names) > MOST)
    assert not offenders, "\n".join(offenders)
