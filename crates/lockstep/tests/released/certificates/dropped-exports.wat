(module
  (func $helper (param i32) (result i32) (i32.add (local.get 0) (i32.const 1)))
  (func (export "kept") (param i32) (result i32) (call $helper (local.get 0)))
  (func (export "dropped") (result i32) (call $helper (i32.const 2)))
  (func (export "größe") (result i32) (i32.const 4)))
