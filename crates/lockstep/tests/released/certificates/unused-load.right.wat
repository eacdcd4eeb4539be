(module
  (type (;0;) (func (param i32) (result i32)))
  (memory (;0;) 1)
  (export "memory" (memory 0))
  (export "run" (func 0))
  (func (;0;) (type 0) (param $p i32) (result i32)
    local.get $p
  )
)
