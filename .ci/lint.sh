# shellcheck shell=bash disable=SC2154
# For ./dev: the formatters and linters.

# sources SUFFIX_REGEX [INTERPRETER_REGEX]: lists the files with such a suffix, and the scripts with such a #! line.
sources() {
  local file first
  find dev .ci include src tests stress bench docs -type f | sort | while read -r file; do
    if [[ $file =~ \.($1)$ ]]; then
      echo "$file"
    elif [[ -n ${2:-} && -x $file ]] && read -r first <"$file" && [[ $first =~ ^#!.*[/\ ]($2)$ ]]; then
      echo "$file"
    fi
  done
}

clang_format() (
  cd "$root" || exit
  sources 'cpp|hpp' | xargs -d '\n' "$(llvm_tool clang-format)" "$@"
)

# The database is clang's and has -Werror, so this is also the check that clang accepts every file without a warning.
clang_tidy() {
  configure clang
  /usr/bin/python3 "$root/.ci/tidy.py" "$(llvm_tool clang-tidy)" "$builds/clang" "$jobs"
}

# Another version lays out code differently and has other checks, so its findings are shown but decide nothing.
with_pinned() {
  local tool=$1
  shift
  if [[ $(llvm_tool "$tool") != "$tool" ]]; then
    "$@"
  else
    "$@" || echo "dev: $tool-$llvm is not installed, so the findings of $tool above are advisory"
  fi
}

lint_python() {
  cd "$root" || exit
  local files directory
  mapfile -t files < <(sources py python3)
  flake8 "${files[@]}"
  # Scripts in different directories may share a name, which mypy refuses within one run.
  dirname "${files[@]}" | sort -u | while read -r directory; do
    printf '%s\n' "${files[@]}" | grep -x "$directory/[^/]*" |
      xargs -d '\n' mypy --strict --scripts-are-modules --cache-dir "$builds/mypy"
  done
}

lint_shell() {
  cd "$root" || exit
  sources sh 'bash|sh' | xargs -d '\n' shellcheck --external-sources
}

# Includes point down the layers, and only the platform layer has conditional compilation. The containers are above every
# layer. The other public headers are above only hashing and platform.
lint_layers() {
  cd "$root" || exit
  local above='bubble/concurrent_' layer folder status=0
  for layer in storage/unordered storage/locked storage/node storage/inline storage/shared table memory hashing platform; do
    [[ $layer != table ]] || above+='|bubble/detail/storage/'
    [[ $layer != hashing ]] || above+='|bubble/[a-z_]+\.hpp'
    for folder in {include/bubble/detail,src}/"$layer"; do
      if [[ -d $folder ]] && grep -rnE "#include [<\"]($above)" "$folder"; then status=1; fi
    done
    above+="|(bubble/detail/)?$layer/"
  done
  if grep -rnE '^ *# *if' include src --include='*.[ch]pp' --exclude-dir=platform; then status=1; fi
  return $status
}

# clang-tidy takes minutes, so it starts early and uses any core that the other stages leave idle.
start_clang_tidy() {
  mkdir -p "$builds"
  rm -f "$builds/tidy-status"
  exec {tidy_output}< <(
    renice -n 19 -p "$BASHPID" >/dev/null || true
    set +e # as in `stage`
    (
      set -e
      with_pinned clang-tidy clang_tidy
    ) 2>&1
    echo $? >"$builds/tidy-status"
  )
}

await_clang_tidy() {
  cat <&"$tidy_output"
  [[ $(<"$builds/tidy-status") == 0 ]]
}

# Call start_clang_tidy first.
lint_stages() {
  stage layers lint_layers
  stage clang-format with_pinned clang-format clang_format --dry-run --Werror
  stage "flake8 and mypy" lint_python
  stage shellcheck lint_shell
  stage clang-tidy await_clang_tidy
}
