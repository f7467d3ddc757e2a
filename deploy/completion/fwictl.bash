#!/usr/bin/env bash
# Bash completion for fwictl. Commands and flags are read from its --help, so they cannot go stale.

# Prints a command's help. Later versions of CLI11 use capitals for headings and indent long flags.
_fwictl_help() {
  "$@" --help 2>/dev/null |
    sed -E 's/^([A-Z])([A-Z]+):$/\1\L\2:/; s/^  (-.), +--/  \1,--/; s/^ {10}--/  --/'
}

# Prints the first word of each entry under a heading of the help on standard input.
_fwictl_entries() {
  awk -v heading="$1:" '/^[^ ]/ { inside = ($0 == heading); next }
    inside && /^  [^ ]/ { gsub(",", "\n", $1); print $1 }'
}

# Prints the words that may come next, or nothing where a file's name goes.
_fwictl_choices() {
  local program=$1 current=$2 previous=$3 word before='' help common command=() access=() given=0
  common=$(_fwictl_help "$program")
  help=$common
  _fwictl_takes_value() { grep -qE -- "^  (-.,)?$1(,[^ ]+)? [A-Z]" <<<"$help"$'\n'"$common"; }

  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $before != --access ]] || access=(--access "${word/#\~\//$HOME/}")
    if [[ $word == -* ]] || { [[ $before == -* ]] && _fwictl_takes_value "$before"; }; then
      :
    elif _fwictl_entries Subcommands <<<"$help" | grep -qxF -- "$word"; then
      command+=("$word")
      help=$(_fwictl_help "$program" "${command[@]}")
    else
      given=$((given + 1))
    fi
    before=$word
  done

  if [[ $previous == -* ]] && _fwictl_takes_value "$previous"; then
    case $previous in
      --format) echo h5 segy npy rsf raw ;;
      --role) echo admin user viewer worker ;;
      --parameter) echo vp rho epsilon delta qp mask values ;;
    esac
  elif [[ $current == -* ]]; then
    _fwictl_entries Options <<<"$help"$'\n'"$common" | sort -u
  elif ((given == 0)); then
    _fwictl_entries Subcommands <<<"$help"
    sed -n 's/.*One of: //p' <<<"$help" | tr -d ,
    if _fwictl_entries Positionals <<<"$help" | grep -qx id; then
      echo last
      timeout 2 "$program" status "${access[@]}" 2>/dev/null | awk '$1 ~ /^[0-9]+$/ { print $1 }'
    fi
  fi
}

_fwictl() {
  mapfile -t COMPREPLY < <(compgen -W "$(_fwictl_choices "${1/#\~\//$HOME/}" "$2" "$3")" -- "$2")
}

complete -o default -o bashdefault -F _fwictl fwictl
