(module
  (type (;0;) (func (param i32) (result i32)))
  (export "kept" (func 1))
  (func $helper (;0;) (type 0) (param i32) (result i32)
    local.get 0
    i32.const 1
    i32.add
  )
  (func (;1;) (type 0) (param i32) (result i32)
    local.get 0
    call $helper
  )
)
