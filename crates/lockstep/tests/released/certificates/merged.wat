(module
  (import "env" "put" (func $put (param i32)))
  (func $first (param i32) (call $put (i32.mul (local.get 0) (i32.const 3))))
  (func $second (param i32) (call $put (i32.mul (local.get 0) (i32.const 3))))
  (func (export "run") (param i32 i32) (call $first (local.get 0)) (call $second (local.get 1))))
