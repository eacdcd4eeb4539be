(module
  (import "env" "put" (func $put (param i32 i64 f32 f64 i32)))
  (func $pass (param i32 i64 f32 f64 i32)
    (call $put (local.get 0) (local.get 1) (local.get 2) (local.get 3) (local.get 4)))
  (func (export "run") (param i32 i32)
    (call $pass (i32.const -1) (i64.const -2) (f32.const 3) (f64.const 4) (local.get 0))
    (call $pass (i32.const -1) (i64.const -2) (f32.const 3) (f64.const 4) (local.get 1))
    (call $pass (i32.const -1) (i64.const -2) (f32.const 3) (f64.const 4) (i32.const 9))))
