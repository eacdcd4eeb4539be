;; The memory has 16 bytes, so the unused load traps.
(module (memory (export "memory") 16 (pagesize 1))
  (func (export "peek") (param i32) (result i32) (drop (i32.load (i32.const 100))) (i32.load8_u (local.get 0))))
