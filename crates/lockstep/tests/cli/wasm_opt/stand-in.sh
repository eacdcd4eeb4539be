#!/bin/sh
# Stands in for Binaryen's wasm-opt. It notes each call without its temporary paths in `calls`, keeps the
# input as `seen.wasm`, and writes that again, or `reply.wasm` if there is one.
[ "$1" = --version ] && exec echo "wasm-opt version 117 (version_117)"
input=$1 words= previous=
command -p cp "$input" seen.wasm
[ -f reply.wasm ] && input=reply.wasm
for word; do
  case $previous in
    -o) command -p cp "$input" "$word" ;;
    --input-source-map) map=$word ;;
    --output-source-map) command -p cp "$map" "$word" ;;
  esac
  case $word in
    /*) ;;
    *) words="$words${words:+ }$word" ;;
  esac
  previous=$word
done
echo "$words" >>calls
case $words in
  *--minify-imports*) echo "first => a" ;;
  *--denan*) echo "Fatal: no luck" >&2 && exit 7 ;;
esac
