(module
  (type (;0;) (func (param i32 i64 f32 f64 i32)))
  (type (;1;) (func (param i32 i32)))
  (type (;2;) (func (param i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32 i64 f32 f64 i32)))
  (export "run" (func 2))
  (func $pass (;1;) (type 2) (param i32)
    i32.const -1
    i64.const -2
    f32.const 0x1.8p+1 (;=3;)
    f64.const 0x1p+2 (;=4;)
    local.get 0
    call $put
  )
  (func (;2;) (type 1) (param i32 i32)
    local.get 0
    call $pass
    local.get 1
    call $pass
    i32.const 9
    call $pass
  )
)
