(component
  (core module $library (;0;)
    (type (;0;) (func (param i32) (result i32)))
    (export "double" (func 0))
    (func (;0;) (type 0) (param i32) (result i32)
      local.get 0
      local.get 0
      i32.add
    )
  )
  (core instance $library (;0;) (instantiate $library))
  (component $nested (;0;)
    (core module (;0;)
      (type (;0;) (func))
      (export "nothing" (func 0))
      (func (;0;) (type 0))
    )
  )
  (core module $main (;1;)
    (type (;0;) (func (param i32) (result i32)))
    (import "library" "double" (func $double (;0;) (type 0) (param i32) (result i32)))
    (export "run" (func 1))
    (func (;1;) (type 0) (param i32) (result i32)
      local.get 0
      call $double
      call $double
    )
  )
  (core instance $main (;1;) (instantiate $main
      (with "library" (instance $library))
    )
  )
  (type (;0;) (func (param "x" u32) (result u32)))
  (alias core export $main "run" (core func (;0;)))
  (func (;0;) (type 0) (canon lift (core func 0)))
  (export (;1;) "run" (func 0))
)
