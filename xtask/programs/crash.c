// Traps in the way that its argument chooses, some calls deep.

#include <stdio.h>
#include <stdlib.h>

struct account {
  int balance;
  int (*audit)(struct account *);
};

static int read_balance(struct account *account) {
  return account->balance;
}

static int share(int total, int people) {
  return total / people;
}

__attribute__((noinline)) static void give_up(void) {
  __builtin_trap();
}

__attribute__((noinline)) static void deposit(struct account *account, int amount) {
  account->balance = read_balance(account) / 2 + amount;
}

__attribute__((noinline)) static int settle(struct account *account, int people) {
  if (people < 0) {
    fputs("no such party\n", stderr);
    __builtin_trap();
  }
  if (people > 100)
    give_up();
  deposit(account, share(read_balance(account), people));
  return account->audit(account);
}

__attribute__((noinline)) static int nested(struct account *account, int people, int depth) {
  if (depth == 0)
    return settle(account, people);
  int result = nested(account, people, depth - 1);
  deposit(account, result);
  return result;
}

int main(int count, char **arguments) {
  struct account account = {100, read_balance};
  char *volatile far = (char *)0xfffffff0;
  int people = 2;
  switch (count > 1 ? arguments[1][0] : 0) {
  case 'd':
    people = count - 2;
    break;
  case 'u':
    people = -count;
    break;
  case 'a':
    people = 100 * count;
    break;
  case 'i':
    account.audit = (int (*)(struct account *))far;
    break;
  case 'm':
    deposit((struct account *)far, count);
    break;
  case 'l':
    return (int)strtol(far, NULL, count);
  }
  return nested(&account, people, count);
}
