(module
  (type (;0;) (func (param i32)))
  (type (;1;) (func (param i32) (result i32)))
  (import "env" "risk" (func $risk (;0;) (type 0) (param i32)))
  (tag $failure (;0;) (type 0) (param i32))
  (export "failure" (tag 0))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $x i32) (result i32)
    (local $stage i32)
    block ;; label = @1
      block (result i32) ;; label = @2
        try_table (result i32) (catch $failure 0 (;@2;)) ;; label = @3
          i32.const 1
          local.set $stage
          local.get $x
          call $risk
          local.get $x
          local.set $stage
          local.get $x
          call $risk
          br 2 (;@1;)
        end
      end
      local.tee $x
      local.tee $x
      local.get $stage
      i32.add
      return
    end
    i32.const 0
  )
)
