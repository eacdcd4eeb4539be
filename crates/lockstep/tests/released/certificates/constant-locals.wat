(module
  (import "env" "put" (func $put (param i32 i64 f32 f64) (result i32)))
  (func (export "run") (local $a i32) (local $b i64) (local $c f32) (local $d f64)
    (local.set $a (i32.const -7))
    (local.set $b (i64.const -0x100000001))
    (local.set $c (f32.const 1.5))
    (local.set $d (f64.const -2.25))
    (loop $again
      (br_if $again (call $put (local.get $a) (local.get $b) (local.get $c) (local.get $d))))))
