(module
  (type (;0;) (func (param i32 i64) (result i32 i64 i32)))
  (export "run" (func 0))
  (func (;0;) (type 0) (param $x i32) (param $y i64) (result i32 i64 i32)
    local.get $x
    i32.const 7
    i32.add
    local.get $y
    local.get $x
    i32.const 5
    i32.ge_s
  )
)
