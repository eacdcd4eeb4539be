(module
  (type (;0;) (func (param i32)))
  (type (;1;) (func (param i32) (result i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32)))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $k i32) (result i32)
    (local $r i32)
    block ;; label = @1
      block ;; label = @2
        block ;; label = @3
          local.get $k
          br_table 1 (;@2;) 0 (;@3;) 1 (;@2;) 2 (;@1;)
        end
        i32.const 1
        call $put
        i32.const 10
        local.set $r
        br 1 (;@1;)
      end
      i32.const 2
      call $put
      i32.const 20
      local.set $r
    end
    local.get $r
  )
)
