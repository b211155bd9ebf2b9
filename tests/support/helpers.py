"""Short ways to set up and run a spec."""

import textwrap

from lace.cli.main import main


def write(folder, **files):
    """`person_csv="..."` writes person.csv. Gives the path of spec.lace."""
    for name, content in files.items():
        path = folder / ".".join(name.rsplit("_", 1))
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
    return folder / "spec.lace"


def pairs(result):
    """The merges of a result as sorted strings such as "a-b"."""
    ends = zip(result.merges.left_id, result.merges.right_id, strict=True)
    return sorted("-".join(sorted(pair)) for pair in ends)


def lace_command(capsys, *arguments):
    """The exit status, stdout and stderr."""
    try:
        status = main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()
