#!/usr/bin/env bash
# word_count.sh [WINE] PROGRAM: the demo agrees with tr, sort and uniq, reads marked encodings, and explains bad input.
# shellcheck source=tests/hosts/common.sh
source "$(dirname "$0")/common.sh"
export LC_ALL=C
command=("$@")

demo() {
  LC_ALL=$demo_locale "${command[@]}" "$@"
}
# Wine needs to be told how this machine spells names.
if (($# > 1)); then demo_locale=C.UTF-8; else demo_locale=C; fi

reference() {
  tr -cs '[:alpha:]' '\n' | tr '[:upper:]' '[:lower:]' | sed '/^$/d' | sort | uniq -c | sort -k1,1nr -k2
}

# Real prose and code, and enough distinct words for several migrations. Bytes beyond ASCII are beyond tr.
{
  cat "$root"/docs/*.md "$root"/src/*/*.cpp
  seq 30000 | tr 0-9 a-j
} | tr -d '\200-\377' >big
reference <big >expected
for threads in 1 2 16; do demo --all --threads $threads big | diff expected -; done
demo --all - <big | diff expected -
demo --top 3 big >report
diff <(head -3 expected) <(head -3 report)
grep -q "^input  *$(awk '{ sum += $1 } END { print sum }' expected) words" report || fail "wrong total: $(cat report)"
grep -q "^table  *$(wc -l <expected) entries" report || fail "wrong size: $(cat report)"

if [[ $# == 1 && -d /usr/share/common-licenses ]]; then
  find /usr/share/common-licenses -type f -exec cat {} + | reference | diff - <(demo --all)
fi

# No single code page has all of these.
echo 'Named NAMED' >'naïve мир 世界 🫧.txt'
demo --all 'naïve мир 世界 🫧.txt' | diff <(echo named named | reference) -
expect_failure 'cannot read мир 世界: No such file' demo 'мир 世界'

printf 'end' >unterminated
: >empty
demo --all unterminated empty unterminated | diff <(echo end end | reference) -
demo empty >report
grep -q '^input  *0 words' report || fail "an empty file gave: $(cat report)"

printf 'Café “CAFÉ”\r\nnaïve—café\r\n' >plain
printf '%7d %s\n' 3 café 1 naïve >expected
demo --all plain | diff expected -
for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
  printf '\xEF\xBB\xBF' | cat - plain | iconv -f UTF-8 -t $encoding >marked
  demo --all marked | diff expected -
done
iconv -f UTF-8 -t CP1252 plain >legacy
demo --all --encoding CP1252 legacy | diff expected -
demo --all --encoding CP1252 marked | diff expected -
printf 'e\xCC\x81te\xCC\x81' | demo --all - | diff <(printf '%7d e\xCC\x81te\xCC\x81\n' 1) -

# With no space or line end, these have no byte that is invalid in UTF-8.
for order in LE BE; do
  printf 'мир' | iconv -f UTF-8 -t UTF-16$order >cyrillic
  expect_failure "no byte-order mark.*UTF-16$order" demo cyrillic
  demo --all --encoding UTF-16 cyrillic | diff <(printf '%7d мир\n' 1) -
done

iconv -t UTF-16LE unterminated >unmarked
printf 'one\ntwo \xC3' >truncated
expect_failure 'legacy:1: not UTF-8 text.*--encoding' demo legacy
expect_failure 'unmarked:1: not UTF-8 text.*UTF-16LE' demo unmarked
expect_failure 'truncated:2: not UTF-8 text' demo truncated
expect_failure "unknown encoding 'runes'" demo --encoding runes plain
expect_failure 'cannot read absent: No such file' demo plain absent
expect_failure 'cannot read \.: Is a directory' demo .
expect_failure "unrecognized option '--fast'|unknown option -- fast" demo --fast
expect_failure "'--top' requires an argument|requires an argument -- top" demo --top
for bad in 0 -1 2x 99999999999999999999 ''; do
  expect_failure "--threads takes a whole number from 1 to 1024, not '$bad'" demo --threads "$bad"
done
