(component
  (core module $main (;0;)
    (type (;0;) (func (param i32) (result i32)))
    (export "run" (func 0))
    (func (;0;) (type 0) (param i32) (result i32)
      local.get 0
    )
  )
  (core instance $main (;0;) (instantiate $main))
  (type (;0;) (func (param "x" u32) (result u32)))
  (alias core export $main "run" (core func (;0;)))
  (func (;0;) (type 0) (canon lift (core func 0)))
  (export (;1;) "run" (func 0))
)
