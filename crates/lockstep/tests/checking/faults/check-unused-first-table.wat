;; The table that stays is the second, as its segment shows.
(module (import "env" "at" (global $at i32))
  (table $gone 2 funcref) (table $stays 2 funcref)
  (elem (table $stays) (global.get $at) func $f) (func $f))
