"""The commands, flags, JSON keys and Python names of tkdsu 0.2.0. Each may gain; none may lose."""

import importlib
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import tkdsu as package
from tests.support import tkdsu
from tests.traces import made
from tkdsu.apps.user import Param, UserError, program
from tkdsu.cli.main import main

APPS, MODE = "--apps=auto,builtin,su", "--mode=local,distributed,main-branch"
ORDER = "--order=little,big"
# A flag with = takes a value, and its choices follow.
FLAGS = {
    "--apps auto": f"--hosts= {APPS}",  # the window
    "demo": f"{MODE} --images=",
    "view": "--by= --gather= --png= --hosts=",
    "run": f"{MODE} --hosts= --ignore-hosts {APPS} --images= --keep-going --json --reuse --sweep=",
    "cache": "--limit= --json",
    "check": f"{APPS} --json",
    "compare": f"--hosts= --ignore-hosts {APPS} --repeat= --json",
    "export": "",
    "app": "",
    "exec": APPS,
    "doc": f"--source {APPS} --json",
    "hosts": "--hosts= --json --install --remove",
    "log": "--node= --host= --level=info,warning,error --grep= --follow --json",
    "data info": "--hosts= --format= --ns= --json --text",
    "data cat": f"--hosts= --format= --ns= {ORDER} --salvage --where= --sort=",
    "data split": "--sections= --key= --pattern=block,spread,copy --hosts= --dir=",
    "data join": "--hosts=",
    "data sum": f"--hosts= {ORDER}",
    "data index": "--hosts= --format= --ns=",
    "farm run": "--input= --key= --output= --reduce=concat,sum --workers= --hosts= --scheduler= "
    f"--retries= --time-limit= --wait= --restart {APPS} --json --jobs= --walltime= "
    "--queue=slurm,pbs,sge,lsf,moab,oar,htcondor --memory= --partition=",
    "farm status": "--json",
}


def keys(kind, names):
    return dict.fromkeys(names.split(), kind)


# A shape is a type, a dict of shapes, or a list with the shape of every item.
NUMBER = int | float
NODE = (
    keys(int, "sequence id parent bytes_out")
    | keys(str, "app host status log origin")
    | keys(NUMBER, "start elapsed cpu")
    | {"exit_code": int, "traces_out": int | None, "done": float | None}
)
RESULT = keys(str, "status log_dir message") | {"elapsed": NUMBER, "nodes": [NODE]}
FILE_INFO = keys(str, "format byte_order") | keys(int, "traces ns dt") | {"ranges": {"fldr": [int]}}
FARM = (
    keys(str, "state key note")
    | keys(int, "total done running held failed")
    | {
        "workers": [
            keys(str, "worker host") | keys(NUMBER, "elapsed seconds_per_gather") | {"gathers": int}
        ],
        "failures": [keys(int, "gather attempts") | keys(str, "error log")],
    }
)
# Arguments may follow these, if they have defaults.
SIGNATURES = {
    "tkdsu:load": "path",
    "tkdsu.apps.user:program": "*parameters scope='trace' complete=False repeatable=False seed=''",
    "tkdsu.apps.user:Param": "name default=None help='' kind='text' hint='' repeats=False "
    "required=False choices=()",
    "tkdsu.comm.backend:open_backend": "name secret",
    "tkdsu.comm.backend:Backend.listen": "self interface ports",
    "tkdsu.comm.backend:Backend.connect": "self address host",
    "tkdsu.comm.backend:Wire.put": "self head body",
    "tkdsu.comm.backend:Wire.get": "self seconds",
    "tkdsu.comm.backend:Wire.close": "self",
    "tkdsu.comm.channel:Channel.listen": "backend sending interface='127.0.0.1'",
    "tkdsu.comm.channel:Channel.connect": "backend sending address",
    "tkdsu.comm.channel:Channel.send": "self data",
    "tkdsu.comm.channel:Channel.receive": "self",
    "tkdsu.comm.channel:Channel.close": "self",
    "tkdsu.comm.channel:Channel.abort": "self",
    "tkdsu.comm.values:send": "channel value",
    "tkdsu.comm.values:receive": "channel",
    "tkdsu.comm.values:broadcast": "channels value",
    "tkdsu.comm.group:pipeline": "stages backend='zeromq'",
}
USERS_PROGRAMS = """
from tkdsu.apps.user import Param, UserError, program

@program(*(Param(kind, None, "", kind) for kind in "int float text file key".split()),
         *(Param(kind, None, "", kind) for kind in "ints floats keys".split()),
         Param("many", kind="int", repeats=True), Param("pick", "a", choices=("a", "b")),
         Param("must", required=True))
def sukinds(block, **values):
    print(values)
    block.headers["offset"] = 7
    block.samples[:] = 1
    return block

@program(Param("key", "fldr", kind="key"), scope="gather")
def sufirst(block, key):
    return block.headers[:1], block.samples[:1]

@program(scope="all")
def sutotal(block):
    return 0 * block.samples[:, :2] + len(block.samples)
"""


def assert_shape(value, shape, where="the document"):
    if isinstance(shape, dict):
        for key, inner in shape.items():
            assert key in value, f"{where} has lost {key}"
            assert_shape(value[key], inner, f"{where}.{key}")
    elif isinstance(shape, list):
        assert isinstance(value, list) and value, f"{where} is {value!r}"
        for item in value:
            assert_shape(item, shape[0], f"{where}[]")
    else:
        assert isinstance(value, shape), f"{where} is {value!r}"


def answer(line):
    return json.loads(tkdsu(*line.split(), "--json").stdout)


@pytest.fixture(autouse=True)
def files(isolated):
    made.put("in.su", made.su(fldr=[1, 1, 2, 2]))
    Path("f.dsu").write_text("sugain scale=${S:-2} < in.su | sugain > out.su\n")
    Path("hosts").write_text("localhost\nsecond ip=localhost sp=2000\n")


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags_and_their_choices(command, capsys):
    try:
        status = main([*command.split(), "--help"])
    except SystemExit as end:
        status = end.code
    assert status == 0
    offered = dict(re.findall(r"^  (?:-\w.*?, )?(--[\w-]+) ?(\S*)", capsys.readouterr().out, re.M))
    for word in ["--help", *FLAGS[command].split()]:
        flag, takes_value, choices = word.partition("=")
        assert bool(offered[flag]) == bool(takes_value), flag
        if choices:
            assert set(choices.split(",")) <= set(offered[flag].strip("{}").split(",")), flag


def test_the_version_is_printed():
    assert tkdsu("--version").stdout == f"tkdsu {package.__version__}\n"


def test_run_and_log_keep_their_json_keys():
    Path("f.dsu").write_text("sh -c 'echo hello >&2; cat in.su' | suximage\n")
    assert_shape(answer("run f.dsu --images pictures"), RESULT | {"images": [str]})
    entry = keys(str, "host app level text") | keys(int, "sequence node") | {"time": NUMBER}
    assert_shape(answer("log"), [entry])


def test_reuse_sweeps_and_the_cache_keep_their_json_keys():
    Path("f.dsu").write_text("sugain scale=$S < in.su > out$S.su\n")
    node = NODE | keys(str, "why value") | {"reused": bool}
    sweep = {"name": str, "values": [keys(str, "value status message")]}
    shape = RESULT | {"nodes": [node], "sweep": sweep, "images": list}
    assert_shape(answer("run f.dsu --reuse --sweep S=1:2:1"), shape)
    assert_shape(answer("cache"), keys(int, "results size limit") | {"folder": str})


def test_check_keeps_its_json_keys():
    Path("f.dsu").write_text("sugain@second scael=2 < in.su > out.su\n")
    node = keys(int, "id parent") | keys(str, "app host stdin stdout") | {"args": [str]}
    problem = keys(str, "level message file") | keys(int, "sequence node line column")
    assert_shape(answer("check f.dsu"), {"sequences": [{"nodes": [node]}], "problems": [problem]})


def test_compare_keeps_its_json_keys():
    run = RESULT | keys(NUMBER, "speedup efficiency overhead") | {"hosts": int}
    shape = keys(NUMBER, "ideal predicted") | keys(bool, "identical pays")
    shape |= {"runs": keys(run, "sequential local distributed"), "bottleneck": NODE}
    shape |= {"spread": type(None), "unrepeatable": list}
    assert_shape(answer("compare f.dsu --hosts hosts"), shape | {"traces": int, "differing": list})


@pytest.mark.parametrize("command", ["doc", "doc sugain"])
def test_doc_keeps_its_json_keys(command):
    programs = answer(command)
    assert_shape(programs, [keys(str, "name summary origin category") | {"parameters": list}])
    parameters = [each for record in programs for each in record["parameters"]]
    assert_shape(parameters, [keys(str, "name help hint") | {"default": str | None}])


def test_hosts_keeps_its_json_keys():
    host = keys(str, "name state su message") | keys(int, "cores free_memory speed")
    assert_shape(answer("hosts --hosts hosts"), {"hosts": [host | {"load": NUMBER}]})


def test_data_info_keeps_its_json_keys():
    assert_shape(answer("data info in.su"), FILE_INFO)
    made.put("in.sgy", made.segy_head(64, 5) + made.su(order="big", fldr=1))
    assert_shape(answer("data info in.sgy"), FILE_INFO | {"sample_format": int})
    assert_shape(answer("data info in.sgy --text"), FILE_INFO | {"sample_format": int, "text": str})
    tkdsu("data", "split", "in.su", "in.dff", "--sections", 2, "--key", "fldr")
    sections = [keys(str, "host path") | {"traces": int, "problem": str | None}]
    shape = FILE_INFO | keys(str, "pattern key") | {"sections": sections}
    assert_shape(answer("data info in.dff"), shape)


def test_farm_keeps_its_json_keys():
    Path("f.dsu").write_text("sh -c 'test $GATHER = 1 && cat'\n")
    assert_shape(answer("farm run f.dsu --input in.su --output out.su --retries 0"), FARM)
    assert_shape(answer("farm status out.su"), FARM)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_keeps_its_arguments_and_needs_no_more(name):
    module, _, path = name.partition(":")
    function = importlib.import_module(module)
    for part in path.split("."):
        function = getattr(function, part)
    signature, wanted = inspect.signature(function), SIGNATURES[name].split()
    found = [str(p.replace(annotation=p.empty)) for p in signature.parameters.values()]
    assert found[: len(wanted)] == wanted
    assert all("=" in added for added in found[len(wanted) :])


def test_a_param_takes_its_fields_by_position():
    names = ["name", "default", "help", "kind", "hint", "repeats", "required", "choices"]
    values = ["n", "1", "how many", "int", "one", True, False, ("1", "2")]
    assert [getattr(Param(*values), name) for name in names] == values


def test_a_program_keeps_the_keywords_and_kinds_that_declare_its_facts():
    kinds = ["file", "outfile", "scratch", "int"]
    own = [Param(kind, kind=kind) for kind in kinds]
    mark = program(*own, scope="stream", complete=True, repeatable=True, seed="int")
    record = mark(lambda block, **values: block).tkdsu_program
    assert [param.kind for param in record.params] == kinds
    assert (record.scope, record.seed) == ("stream", "int")
    assert record.complete and record.repeatable


def test_the_errors_keep_their_names():
    from tkdsu.comm.backend import ChannelError

    assert UserError is package.UserError
    assert str(UserError("why")) == str(ChannelError("why")) == "why"
    with pytest.raises(UserError):
        package.load("absent.dsu")


def test_a_flow_is_loaded_saved_and_run_with_every_argument():
    package.load(path=Path("f.dsu")).save(path=Path("g.dsu"))
    result = package.run(
        flow=package.load("g.dsu"),
        mode="local",
        variables={"S": 3},
        hosts=Path("hosts"),
        apps="builtin",
        ignore_hosts=True,
        keep_going=True,
        images=Path("pictures"),
    )
    nodes = [{name: getattr(node, name) for name in NODE} for node in result.nodes]
    assert_shape({name: getattr(result, name) for name in RESULT} | {"nodes": nodes}, RESULT)
    assert result.status == "ok"
    assert np.array_equal(made.samples_of(Path("out.su").read_bytes(), 64), 3 * made.noise())


def test_a_placement_function_sees_the_nodes_and_the_hosts_and_is_obeyed():
    seen = []

    def place(nodes, hosts):
        seen.extend([nodes, hosts])
        return {1: "second", 2: ""}

    result = package.run(package.load("f.dsu"), "distributed", hosts="hosts", place=place)
    nodes, hosts = seen
    assert [(node.id, node.parent) for node in nodes] == [(1, -1), (2, 1)]
    assert all(node.weight > 0 and set(node.hosts) == {"", "second"} for node in nodes)
    assert {name: host.speed for name, host in hosts.items()} == {"": 1000, "second": 2000}
    assert all(host.cores >= 1 and host.load >= 0 for host in hosts.values())
    assert [node.host for node in result.nodes] == ["second", "localhost"]


def test_a_users_program_keeps_its_kinds_its_scopes_and_what_it_may_return(monkeypatch):
    Path("mine.py").write_text(USERS_PROGRAMS)
    monkeypatch.setenv("TKDSU_PROGRAMS", str(Path.cwd()))
    words = "int=1 float=2 text=t file=hosts key=cdp ints=1,2 floats=3,4 keys=sx,gx many=5 many=6"
    Path("f.dsu").write_text(f"sukinds {words} must=m < in.su 2> said | sufirst | sutotal > out.su")
    assert tkdsu("run", "f.dsu").returncode == 0
    values = {"int": 1, "float": 2.0, "text": "t", "file": "hosts", "key": "cdp", "ints": [1, 2]}
    values |= {"floats": [3.0, 4.0], "keys": ["sx", "gx"], "many": [5, 6], "pick": "a", "must": "m"}
    assert Path("said").read_text() == f"{values}\n"
    wanted = made.su(np.full((2, 2), 2), tracl=[1, 3], fldr=[1, 2], offset=7)
    assert Path("out.su").read_bytes() == wanted
