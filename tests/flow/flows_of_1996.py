"""Flows of our own, laid out as the 1996 DSU saved its files, and the nodes that they hold."""


def node(id, parent, app, args=(), host=None, stdin=None, stdout=None):
    found = {"id": id, "parent": parent, "app": app, "host": host}
    return found | {"args": list(args), "stdin": stdin, "stdout": stdout}


def saved(*nodes, variables=""):
    """Each node is its first line and then its parameters, which get a line each."""
    texts = [
        f"{first} \\\n" + "".join(f"\t{word}\\\n" for word in words) for first, *words in nodes
    ]
    return f"# Saved: Mon Jan  8 09:00:00 1996\n\n{variables}\n\n" + " |  \n\n".join(texts) + END


END = "\n\n exit \n\n"
# Each has its text, and its nodes as `tkdsu check --json` gives them.
FLOWS = {
    "files, a repeated name and a list in quotes": (
        saved(
            ["susynlv:1,-1", 'nxm="20"', 'dxm="0.1"', 'nxm="20"', 'ref="0,.3;1.,.4;2.0,.3"'],
            ["sugain:2,1  > /tmp/gained.out", 'scale="-2."'],
            ["sufilter:3,1  > /tmp/filtered-45", 'f="5,10,40,50"'],
        ),
        [
            node(1, -1, "susynlv", ["nxm=20", "dxm=0.1", "nxm=20", "ref=0,.3;1.,.4;2.0,.3"]),
            node(2, 1, "sugain", ["scale=-2."], stdout="/tmp/gained.out"),
            node(3, 1, "sufilter", ["f=5,10,40,50"], stdout="/tmp/filtered-45"),
        ],
    ),
    "hosts, empty hosts, bare nodes and display options": (
        saved(
            ["suwind@north:1,-1  < /data/line.pc", 'tmax="0.5"'],
            ["suspecfx:2,1"],
            ["suxmovie@:3,2", 'title="Spectra (all)"', '"-geometry 300x200+10+20"'],
            ["suacor@south:4,1"],
            ["suxwigb:5,4", '"-geometry 300x200+320+20"'],
            ["suximage@:6,1"],
        ),
        [
            node(1, -1, "suwind", ["tmax=0.5"], host="north", stdin="/data/line.pc"),
            node(2, 1, "suspecfx"),
            node(3, 2, "suxmovie", ["title=Spectra (all)", "-geometry", "300x200+10+20"]),
            node(4, 1, "suacor", host="south"),
            node(5, 4, "suxwigb", ["-geometry", "300x200+320+20"]),
            node(6, 1, "suximage"),
        ],
    ),
    "a variable and a program that is not SU's": (
        saved(["suspike:1,-1"], ["OwnMig2D:2,1", 'table="$D/times"'], variables="D=/data/tables"),
        [node(1, -1, "suspike"), node(2, 1, "OwnMig2D", ["table=/data/tables/times"])],
    ),
    "a long line": (
        saved(["suplane:1,-1"], *([f"sugain:{n},{n - 1}"] for n in range(2, 22))),
        [node(1, -1, "suplane"), *(node(n, n - 1, "sugain") for n in range(2, 22))],
    ),
}
