(module
  (type (;0;) (func (param i32)))
  (type (;1;) (func (param i32 i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32)))
  (export "run" (func 2))
  (func $first (;1;) (type 0) (param i32)
    local.get 0
    i32.const 3
    i32.mul
    call $put
  )
  (func (;2;) (type 1) (param i32 i32)
    local.get 0
    call $first
    local.get 1
    call $first
  )
)
