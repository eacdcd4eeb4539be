(module
  (memory (export "memory") 1)
  (func (export "run") (param $p i32) (result i32)
    (drop (i32.load (local.get $p)))
    (drop (i32.div_u (i32.const 1) (local.get $p)))
    (local.get $p)))
