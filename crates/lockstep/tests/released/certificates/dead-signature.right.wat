(module
  (type (;0;) (func (param i32)))
  (type (;1;) (func (param i32 i64) (result i32)))
  (type (;2;) (func (param i32) (result i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32)))
  (export "run" (func 2))
  (func $work (;1;) (type 2) (param $used i32) (result i32)
    local.get $used
    call $put
    local.get $used
    i32.const 1
    i32.add
  )
  (func (;2;) (type 1) (param i32 i64) (result i32)
    local.get 0
    call $work
    call $work
  )
)
