(module
  (import "env" "put" (func $put (param i32 i64 f32 f64) (result i32)))
  (func (export "run")
    (loop $again
      (br_if $again (call $put (i32.const -7) (i64.const -0x100000001) (f32.const 1.5) (f64.const -2.25))))))
