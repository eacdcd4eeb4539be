(module
  (type (;0;) (func (param i32)))
  (import "env" "risk" (func $risk (;0;) (type 0) (param i32)))
  (export "run" (func 1))
  (func (;1;) (type 0) (param $x i32)
    block (result exnref) ;; label = @1
      try_table (result exnref) (catch_all_ref 0 (;@1;)) ;; label = @2
        local.get $x
        call $risk
        i32.const 1
        call $risk
        return
      end
    end
    i32.const 0
    call $risk
    throw_ref
  )
)
