(module
  (type (;0;) (func (param i32) (result i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32) (result i32)))
  (export "run" (func 1))
  (func (;1;) (type 0) (param $x i32) (result i32)
    loop ;; label = @1
      local.get $x
      call $put
      br_if 0 (;@1;)
    end
    local.get $x
  )
)
