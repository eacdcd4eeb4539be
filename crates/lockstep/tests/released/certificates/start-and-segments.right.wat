(module
  (type (;0;) (func))
  (type (;1;) (func (result i32)))
  (import "env" "base" (global $base (;0;) i32))
  (import "env" "memory" (memory (;0;) 1))
  (table (;0;) 2 funcref)
  (export "table" (table 0))
  (start $start)
  (elem (;0;) (i32.const 1) func $read)
  (func $read (;0;) (type 1) (result i32)
    i32.const 40
    i32.load8_u
  )
  (func $start (;1;) (type 0)
    i32.const 40
    i32.const 3
    i32.store8
  )
  (data (;0;) (global.get $base) "\01\02")
)
