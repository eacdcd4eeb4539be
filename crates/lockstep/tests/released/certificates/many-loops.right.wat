(module
  (type (;0;) (func (param i32) (result i32)))
  (type (;1;) (func (param i32 i32 i32 i32)))
  (import "env" "put" (func $put (;0;) (type 0) (param i32) (result i32)))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $a i32) (param $b i32) (param $c i32) (param $d i32)
    loop ;; label = @1
      local.get $a
      call $put
      br_if 0 (;@1;)
    end
    loop ;; label = @1
      local.get $b
      call $put
      br_if 0 (;@1;)
    end
    loop ;; label = @1
      local.get $c
      call $put
      br_if 0 (;@1;)
    end
    loop ;; label = @1
      local.get $d
      call $put
      br_if 0 (;@1;)
    end
  )
)
