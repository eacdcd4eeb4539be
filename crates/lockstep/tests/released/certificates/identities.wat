(module
  (func (export "run") (param $x i32) (param $y i64) (result i32 i64 i32)
    (i32.add (i32.add (i32.mul (local.get $x) (i32.const 1)) (i32.const 3)) (i32.const 4))
    (i64.or (i64.shl (local.get $y) (i64.const 0)) (i64.const 0))
    (i32.eqz (i32.lt_s (local.get $x) (i32.const 5)))))
