(** The abstract syntax of WebAssembly modules. *)
From Coq Require Export String.
From Lockstep Require Export Numbers.
From Coq Require Export List.
Local Open Scope Z_scope.

Inductive value_type := I32 | I64 | F32 | F64 | V128 | FuncRef | ExternRef | ExnRef.
Record function_type := Arrow { parameter_types : list value_type; result_types : list value_type }.

Definition kind_of t : kind := match t with I32 | F32 => Some W32 | I64 | F64 => Some W64 | _ => None end.

Inductive space := Functions | Tables | Memories | Globals | Tags | Elements | Data.
Definition entity : Type := space * N.

(** What an instruction can ask of one entity, changing nothing. *)
Inductive query :=
| GetValue
(** Of an imported global that is immutable. *)
| GetConstant
| GetElement
| GetBytes (t : value_type) (count : nat) (with_sign : bool) (offset : Z)
| GetSize (unit : Z)
| GetReference
| IsNull
(** Floating-point and vector arithmetic, known only by its class: the engine computes it from the operands. *)
| Unspecified (opcode : list Z) (operands : nat) (t : value_type) (may_trap : bool).

(** What an instruction can do to its first entity, perhaps reading a second. *)
Inductive command :=
| SetValue
| SetElement
| SetBytes (count : nat) (offset : Z)
| GrowMemory
| GrowTable
| Fill (mask : Z)
| Copy
| Empty
(** Instantiation writes a segment's bytes, or that many references. *)
| PutBytes (bytes : list Z)
| PutElements (count : nat).

(** What an instruction can do with the exception in flight. *)
Inductive exception_command := Raise | RaiseAgain | HasTag | Unpack (with_reference : bool).

Inductive callee := Direct (function : N) | Indirect (table : N) (t : function_type).

Inductive instruction :=
| Unreachable
| Nop
| Drop
| Select
| Const (t : value_type) (z : Z)
| Numeric (op : operator) (w : width)
| LocalGet (x : nat)
| LocalSet (x : nat)
| LocalTee (x : nat)
| Block (t : function_type) (body : list instruction)
| Loop (t : function_type) (body : list instruction)
| If (t : function_type) (consequence alternative : list instruction)
(** A block whose [handler] runs, outside it, if an exception unwinds it. *)
| Try (t : function_type) (body handler : list instruction)
| Br (depth : nat)
| BrIf (depth : nat)
| BrTable (depths : list nat) (default : nat)
| Return
| Call (target : callee)
| ReturnCall (target : callee)
| Query (q : query) (subject : option entity)
| Command (c : command) (subject source : entity)
| Exception (c : exception_command) (tag : option N)
(** Passes the exception in flight to the innermost handler. *)
| Unwind
(** Follows every call, and takes the operand that says whether that threw. *)
| UnwindIf.

(** * The remaining instructions of the specification, in terms of those *)

Definition on_one c subject := Command c subject subject.
Definition page_size := 65536.

Definition GlobalGet x := Query GetValue (Some (Globals, x)).
Definition GlobalSet x := on_one SetValue (Globals, x).
Definition Load t count with_sign x offset := Query (GetBytes t count with_sign offset) (Some (Memories, x)).
Definition Store count x offset := on_one (SetBytes count offset) (Memories, x).
Definition MemorySize x := Query (GetSize page_size) (Some (Memories, x)).
Definition MemoryGrow x := on_one GrowMemory (Memories, x).
Definition MemoryFill x := on_one (Fill 255) (Memories, x).
Definition MemoryCopy x y := Command Copy (Memories, x) (Memories, y).
Definition MemoryInit x y := Command Copy (Memories, x) (Data, y).
Definition DataDrop x := on_one Empty (Data, x).
Definition TableGet x := Query GetElement (Some (Tables, x)).
Definition TableSet x := on_one SetElement (Tables, x).
Definition TableSize x := Query (GetSize 1) (Some (Tables, x)).
Definition TableGrow x := on_one GrowTable (Tables, x).
Definition TableFill x := on_one (Fill (-1)) (Tables, x).
Definition TableCopy x y := Command Copy (Tables, x) (Tables, y).
Definition TableInit x y := Command Copy (Tables, x) (Elements, y).
Definition ElemDrop x := on_one Empty (Elements, x).
Definition RefNull t := Const t 0.
Definition RefFunc x := Query GetReference (Some (Functions, x)).
Definition RefIsNull := Query IsNull None.
Definition Arithmetic opcode operands t may_trap := Query (Unspecified opcode operands t may_trap) None.

(** [throw] and [throw_ref] are these, followed by [Unwind]. *)
Definition Throw x := Exception Raise (Some x).
Definition ThrowRef := Exception RaiseAgain None.

(** A clause with no tag catches all. *)
Definition Catch (tag : option N) with_reference depth :=
  let land depth := [Exception (Unpack with_reference) tag; Br depth] in
  match tag with Some _ => [Exception HasTag tag; If (Arrow [] []) (land (S depth)) []] | None => land depth end.
Definition TryTable t clauses body := Try t body (concat clauses ++ [Unwind]).

(** * Modules *)

(** The [turn] counts the earlier imports that have both names. *)
Record import_name := Name { module_name : string; field_name : string; turn : N }.

Inductive origin (X : Type) := Import (name : import_name) | Defined (definition : X).
Arguments Import {X}.
Arguments Defined {X}.

Record code := Code { local_types : list value_type; body : list instruction }.
Record function := Function { type_of_function : function_type; function_origin : origin code }.

(** Without a declared maximum, [maximum] is the most that the type of addresses allows. *)
Record limits := Limits { minimum : Z; maximum : Z }.
Record memory := Memory { memory_address_type : value_type; memory_origin : origin limits }.
Record table := Table {
  table_address_type : value_type;
  element_type : value_type;
  table_origin : origin (limits * option (list instruction))
}.
Record global := Global { type_of_global : value_type; mutable : bool; global_origin : origin (list instruction) }.
Record tag := Tag { payload_types : list value_type; tag_origin : origin unit }.

Inductive mode := Passive | Declared | Active (index : N) (offset : list instruction).
Record segment (X : Type) := Segment { segment_mode : mode; items : list X }.
Arguments Segment {X}.
Arguments segment_mode {X}.
Arguments items {X}.

Record module := Module {
  functions : list function;
  tables : list table;
  memories : list memory;
  globals : list global;
  tags : list tag;
  elements : list (segment (list instruction));
  data : list (segment Z);
  exports : list (string * entity);
  start : option N
}.

Definition at_index {X} (xs : list X) (index : N) := nth_error xs (N.to_nat index).

Fixpoint indexed_from {X} (first : N) (xs : list X) :=
  match xs with [] => [] | x :: xs => (first, x) :: indexed_from (N.succ first) xs end.
Definition indexed {X} := @indexed_from X 0%N.

(** * The types of instructions: how many operands they take, and what they give *)
Section Types.
  Variable m : module.

  Let field {X Y} (get : X -> Y) default xs index := match at_index xs index with Some x => get x | None => default end.

  Definition type_at := field type_of_function (Arrow [] []) (functions m).

  Definition content_type (e : option entity) :=
    match e with
    | Some (Globals, x) => field type_of_global I32 (globals m) x
    | Some (Tables, x) => field element_type I32 (tables m) x
    | _ => I32
    end.

  Definition address_type (e : option entity) :=
    match e with
    | Some (Memories, x) => field memory_address_type I32 (memories m) x
    | Some (Tables, x) => field table_address_type I32 (tables m) x
    | _ => I32
    end.

  Definition query_type q subject : nat * value_type :=
    match q with
    | GetValue | GetConstant => (0, content_type subject)
    | GetElement => (1, content_type subject)
    | GetBytes t _ _ _ => (1, t)
    | GetSize _ => (0, address_type subject)
    | GetReference => (0, FuncRef)
    | IsNull => (1, I32)
    | Unspecified _ operands t _ => (operands, t)
    end%nat.

  Definition command_type c subject : nat * list value_type :=
    match c with
    | Empty => (0, [])
    | SetValue | PutBytes _ => (1, [])
    | SetElement | SetBytes _ _ => (2, [])
    | Fill _ | Copy => (3, [])
    | GrowMemory => (1, [address_type (Some subject)])
    | GrowTable => (2, [address_type (Some subject)])
    | PutElements count => (S count, [])
    end%nat.

  Definition payload (tag : option N) := match tag with Some x => field payload_types [] (tags m) x | None => [] end.

  Definition exception_type c tag : nat * list value_type :=
    match c with
    | Raise => (length (payload tag), [])
    | RaiseAgain => (1, [])
    | HasTag => (0, [I32])
    | Unpack with_reference => (0, payload tag ++ if with_reference then [ExnRef] else [])
    end%nat.

  (** After its results, a call gives whether it threw. *)
  Definition callee_type target : nat * list value_type :=
    match target with
    | Direct x => (length (parameter_types (type_at x)), result_types (type_at x) ++ [I32])
    | Indirect _ t => (S (length (parameter_types t)), result_types t ++ [I32])
    end.

  (** The number that a global starts with, if that is just a constant. *)
  Definition initial_number g :=
    match global_origin g with Defined [Const t z] => Some (fit (kind_of t) z) | _ => None end.

  (** An immutable global of that kind needs no look at the store. *)
  Definition known_answer q (subject : option entity) :=
    match q, subject with
    | GetValue, Some (Globals, x) => field (fun g => if mutable g then None else initial_number g) None (globals m) x
    | _, _ => None
    end.

  Definition refine q (subject : option entity) :=
    match q, subject with
    | GetValue, Some (Globals, x) =>
        match at_index (globals m) x with Some (Global _ false (Import _)) => GetConstant | _ => q end
    | _, _ => q
    end.
End Types.
