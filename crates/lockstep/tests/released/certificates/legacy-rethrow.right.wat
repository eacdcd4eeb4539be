(module
  (type (;0;) (func (param i32) (result i32)))
  (type (;1;) (func (param i32)))
  (import "env" "risk" (func $risk (;0;) (type 0) (param i32) (result i32)))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $x i32)
    try ;; label = @1
      local.get $x
      call $risk
      drop
    catch_all
      try ;; label = @2
        i32.const 1
        call $risk
        drop
      catch_all
        loop ;; label = @3
          i32.const 2
          call $risk
          br_if 0 (;@3;)
        end
        local.get $x
        if ;; label = @3
          rethrow 1 (;@2;)
        end
        rethrow 1 (;@1;)
      end
    end
  )
)
