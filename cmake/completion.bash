# Bash completion for ruelle. It reads the command's own help, which answers without starting MPI.
# Where it offers nothing, bash completes file names.
_ruelle() {
    local ruelle=$1 current=$2 previous=$3 help words
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$ruelle" --help | sed -nE 's/^  ([a-z]+)  .*/\1/p')"
    else
        # An unknown command would start MPI to report itself.
        "$ruelle" --help | grep -qF -- "  ${COMP_WORDS[1]}  " || return 0
        help=$("$ruelle" "${COMP_WORDS[1]}" --help)
        if [[ $current == -* ]]; then
            words="--help $(sed -nE 's/^  (-[a-zA-Z], )?(--[a-z-]+).*/\2/p' <<<"$help")"
        elif [[ $previous =~ ^--[a-z-]+$ ]]; then
            words=$(sed -nE "s/^  $previous ([a-z]+(\|[a-z]+)+).*/\1/p" <<<"$help" | tr '|' ' ')
        fi
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words:-}" -- "$current")
}
complete -o default -o bashdefault -F _ruelle ruelle
