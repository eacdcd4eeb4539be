(module
  (type (;0;) (func (result i32)))
  (type (;1;) (func (param i32) (result i32)))
  (import "env" "next" (func $next (;0;) (type 0) (result i32)))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $n i32) (result i32)
    local.get $n
    if (result i32) ;; label = @1
      call $next
    else
      call $next
      drop
      call $next
    end
    call $next
    i32.sub
  )
)
