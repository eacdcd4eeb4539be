// A WASI command that runs the SQL in its first argument on an empty in-memory database.
// It prints each row on a line, with `|` after every cell.
#include <stdio.h>

#include "sqlite3.h"

// SQLite is built with no operating system layer, but insists that one is registered.
static sqlite3_vfs no_files = {.iVersion = 1, .mxPathname = 512, .zName = "none"};

int sqlite3_os_init(void) { return sqlite3_vfs_register(&no_files, 1); }

int sqlite3_os_end(void) { return SQLITE_OK; }

static int print_row(void *context, int count, char **cells, char **columns) {
  for (char **cell = cells; cell < cells + count; cell++) printf("%s|", *cell);
  puts("");
  return SQLITE_OK;
}

int main(int argc, char **argv) {
  sqlite3 *database;
  if (argc != 2 || sqlite3_open(":memory:", &database) != SQLITE_OK) return SQLITE_MISUSE;
  return sqlite3_exec(database, argv[1], print_row, NULL, NULL);
}
