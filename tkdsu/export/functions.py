"""The bash functions that exported scripts begin with. They must work in macOS's bash 3.2."""

OPENING = """\
#!/usr/bin/env bash
set -e -o pipefail
set +B -o posix; LC_COLLATE=C  # words expand as in sh
PATH=${CWPROOT:+$CWPROOT/bin:}$PATH

case ${1-} in *=*) echo "$0: give $1 to tkdsu export instead" >&2; exit 2; esac
_ended= _jobs=() _branches=()
_family() { local _p; for _p in $(pgrep -P "$1"); do echo "$_p"; _family "$_p"; done; }
# Any failure takes the folder of named pipes away, and frees those who wait to open one.
_give_up() {
    set +ef; mv "$_scratch/pipes" "$_scratch/failed" 2> /dev/null
    for _f in "$_scratch"/failed/*; do [ ! -p "$_f" ] || true <> "$_f"; done
}
_tidy() {
    trap '' HUP INT TERM; set +ef; unset IFS
    if [ -z "$_ended" ]; then  # by a signal, or by an error that bash 3.2 gives status 0
        _give_up; kill $(_family $$ 2> /dev/null) 2> /dev/null
        [ "$_s" != 0 ] || _s=1
    fi
    for _f in "$_scratch"/*.said.draft; do  # the messages that 2>&1 sent to an unfinished file
        [ "$_s" = 0 ] || [ ! -e "$_f" ] || tail -c 600 "$_f" | LC_ALL=C tr -cd '[:print:]\\n' >&2
    done
    for _f in "$_scratch"/*.draft; do [ ! -L "$_f" ] || rm -f "$(readlink "$_f")"; done
    rm -rf "$_scratch"
}
_fail() { _give_up; wait; _ended=1; exit 1; }
# Takes process ids. A bare wait would not tell that one was killed.
_finish() {
    local _p; for _p; do wait "$_p" || _fail; done
    [ -d "$_scratch/pipes" ] || _fail
}
# Takes a pipeline's statuses. 141 only means that the stage's reader had all it wanted.
_check() {
    while [ $# -gt 1 ] && { [ "$1" = 0 ] || [ "$1" = 141 ]; }; do shift; done
    [ "$1" = 0 ] || _fail
}
_scratch=$(mktemp -d)
trap '_s=$?; _tidy; exit $_s' EXIT
mkdir "$_scratch/pipes"
"""
HELPERS = {
    "_draft": """\
# Prints a file's full path, with links followed.
_real() (
    _f=$1; CDPATH=
    for _ in 1 2 3 4 5 6 7 8 9; do
        case $_f in /*) ;; *) _f=./$_f; esac
        cd -P "${_f%/*}/" && _f=${_f##*/} && [ -n "$_f" ] || exit
        [ -L "./$_f" ] || { printf %s "$PWD/$_f"; exit; }
        _f=$(readlink "./$_f") || exit
    done
    echo "cannot write $1: too many links" >&2; exit 1
)
# Takes a node's number and a file, which gets the input only when _keep says so.
_draft() {
    if [ -e "$2" ] && [ ! -f "$2" ]; then cat > "$2"; return; fi
    if [ -e "$2" ] && [ ! -w "$2" ]; then echo "cannot write $2: read-only" >&2; return 1; fi
    local _f; _f=$(_real "$2") || return
    ln -s "${_f%/*}/.tkdsu-${_scratch##*.}-$1" "$_scratch/$1.draft" && cat > "$_scratch/$1.draft"
}
_keep() {
    if [ -e "$3" ] && [ ! -f "$3" ]; then return; fi
    local _d _f; _d=$(readlink "$_scratch/$1.draft") && _f=$(_real "$3") || return
    if [ "$2" = append ]; then _append "$_d" "$_f" "${4-}"; return; fi
    if [ -e "$_f" ]; then
        local _m; _m=$(ls -l "$_f")  # only GNU's chmod can copy a file's mode
        _m=u=${_m:1:3},g=${_m:4:3},o=${_m:7:3}; chmod "${_m//[-STt]/}" "$_d"; sync "$_d"
    fi 2> /dev/null
    [ -e "$_d" ] || { echo "cannot write $3: its draft has been removed" >&2; return 1; }
    mv -f "$_d" "$_f" || [ ! -e "$_d" ]  # mv may be killed after it has done its work
}
""",
    "append": """\
_ns() { od -An -j114 -N2 -tx1 < "$1"; }
_same_ns() { local _a _b; _a=$(_ns "$1") && _b=$(_ns "$2") && [ "$_a" = "$_b" ]; }
# Takes turns with other writers where there is flock, and takes back an append that fails.
_append() (
    trap '' HUP INT TERM XFSZ
    _n=${2##*/}; _lock=${2%/*}/.${_n:0:200}.tkdsu-lock
    while exec 9>> "$_lock" && flock 9 2> /dev/null && [ ! /dev/fd/9 -ef "$_lock" ]; do :; done
    [ ! -s "$_lock" ] || { echo "$2 has half an append; tkdsu data info undoes it" >&2; exit 1; }
    if [ "$3" = traces ] && [ -s "$1" ] && [ -s "$2" ] && ! _same_ns "$1" "$2"; then
        echo "cannot append to $2: it has another trace length or format; write another file" >&2
        rm -f "$_lock"; exit 1
    fi
    _s=0; true >> "$2" && _n=$(wc -c < "$2") || exit
    cat "$1" >> "$2" || { _s=1; dd if=/dev/null of="$2" bs=1 seek=$((_n)) 2> /dev/null; }
    rm -f "$_lock"; exit $_s
)
""",
    "mkfifo": """\
# No trap runs after SIGKILL, so a watcher frees those who would wait at a named pipe for ever.
_started() { _branches+=("$1"); echo "$1" > "$2.reader" || _fail; }
( (
    set +ef
    while sleep 0.2; kill -0 $$; do
        for _f in "$_scratch"/pipes/*.reader; do
            read -r _p < "$_f" && ! kill -0 "$_p" && true <> "${_f%.reader}"
        done
    done
    _give_up; _ended=1 _s=0; _tidy
) < /dev/null > /dev/null 2>&1 & )
""",
    "_drain": """\
# Reads on when its reader stops early, so that the program before it finishes its own files.
_drain() { cat || { [ $? = 141 ] && cat > /dev/null; }; }
""",
    "_fork": """\
# Copies its input to each named pipe, and goes on when one's reader stops early.
_fork() { (trap '' PIPE; tee "${@:2}" > "$1" 2> /dev/null) || [ $? = 1 ]; }
""",
    "_show": """\
_show() {
    if [ -n "${DISPLAY-}" ]; then "$@"; return; fi
    echo "there is no display, so $1 is left out" >&2
    [ -t 0 ] || cat > /dev/null
}
""",
    "_strictly": """\
# For a script of SU's that would hide its program's failure. tkdsu's own needs no such care.
_strictly() { if type -P "$1" > /dev/null; then bash -e "$@"; else "$@"; fi; }
""",
    "_from_file": """\
# For a program that cannot read from a pipe.
_from_file() { local _f; _f=$(mktemp "$_scratch/XXXXXX") && cat > "$_f" && "$@" < "$_f"; }
""",
    "_to_file": """\
# For a program that cannot write to a pipe.
_to_file() { local _f; _f=$(mktemp "$_scratch/XXXXXX") && "$@" > "$_f" && cat "$_f"; }
""",
}
STAND_IN = """\
# Where a program is not installed, tkdsu's own is used.
_app() { if type -P "$1" > /dev/null; then command "$@"; else tkdsu app "$@"; fi; }
"""
