(module
  (type (;0;) (func (param i32)))
  (type (;1;) (func (param i32) (result i32)))
  (import "env" "risk" (func $risk (;0;) (type 0) (param i32)))
  (import "env" "failure" (tag $failure (;0;) (type 0) (param i32)))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $x i32) (result i32)
    try (result i32) ;; label = @1
      try ;; label = @2
        local.get $x
        call $risk
        i32.const 1
        call $risk
      delegate 0 (;@1;)
      i32.const 0
    catch $failure
      local.get $x
      i32.add
    end
  )
)
