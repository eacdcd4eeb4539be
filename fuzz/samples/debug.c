// The source of the two modules beside it, which have the same code. For N in 4 and 5:
//   clang --target=wasm32 -O1 -gdwarf-N -fdebug-compilation-dir=. -c debug.c
//   wasm-ld --no-entry --allow-undefined --export=sum debug.o -o dwarfN.wasm

struct pair {
  int first;
  long long second;
};

void show(struct pair *pair);

static inline int twice(int value) {
  return value + value;
}

__attribute__((noinline)) static int weigh(int value, int unused) {
  struct pair pair = {twice(value), 7};
  show(&pair);
  return pair.first;
}

int sum(int count) {
  int total = 0;
  for (int at = 0; at < count; at++) {
    char low = (char)at;
    total += weigh(low, total) / count;
  }
  return total;
}
