(** The store: globals, memories, tables, segments and exceptions. *)
From Coq Require Export FMapPositive.
From Lockstep Require Export Frames.
Local Open Scope Z_scope.

(** Every entity is a vector of values that start as zero: a memory one of bytes, a global one of one. *)
Record cell := Cell { size : Z; limit : Z; content : PositiveMap.t Z }.

Definition zeros size limit := Cell size limit (PositiveMap.empty Z).
Definition resize c size := Cell size (limit c) (content c).

Definition element c i := match PositiveMap.find (Z.to_pos (i + 1)) (content c) with Some v => v | None => 0 end.
Definition set_element c i v :=
  Cell (size c) (limit c)
    ((if v =? 0 then PositiveMap.remove (Z.to_pos (i + 1)) else PositiveMap.add (Z.to_pos (i + 1)) v) (content c)).

Fixpoint put_all c i vs := match vs with [] => c | v :: vs => put_all (set_element c i v) (i + 1) vs end.
Fixpoint slice c i count := match count with O => [] | S count => element c i :: slice c (i + 1) count end.

(** Sets [count] elements from [first] on, the [i]th of them to [value i]. *)
Definition set_range c first count (value : Z -> Z) :=
  snd (Z.iter count (fun '(i, c) => (i + 1, set_element c (first + i) (value i))) (0, c)).

Definition within {X} c first count (x : unit -> X) := if first + count <=? size c then Some (x tt) else None.

(** The least significant byte comes first. *)
Definition of_bytes := fold_right (fun byte rest => Z.land byte 255 + 256 * rest) 0.
Fixpoint to_bytes count v := match count with O => [] | S count => Z.land v 255 :: to_bytes count (Z.shiftr v 8) end.

Definition address := positive.

(** What never changes in a run, and the module does not determine. *)
Record constants := Constants {
  (** What the unspecified instructions compute, by their opcode and operands. [None] is a trap. *)
  arithmetic : list Z -> list Z -> option Z;
  immutable_value : address -> Z
}.

(** The answer about the entity at [a], whose cell is [c]. [None] is a trap. *)
Definition answer (given : constants) q (a : address) c operands :=
  let last := nth 0 operands 0 in
  match q with
  | GetValue => Some (element c 0)
  | GetConstant => Some (immutable_value given a)
  | GetElement => within c last 1 (fun _ => element c last)
  | GetBytes _ count with_sign offset =>
      within c (last + offset) (Z.of_nat count) (fun _ =>
        let v := of_bytes (slice c (last + offset) count) in
        if with_sign then sign_extend (8 * Z.of_nat count) v else v)
  | GetSize unit => Some (size c / unit)
  | GetReference => Some (Zpos a)
  | IsNull => Some (Z.b2z (last =? 0))
  | Unspecified opcode _ _ may_trap =>
      match arithmetic given opcode operands with None => if may_trap then None else Some 0 | result => result end
  end.

(** Growth fails exactly when it would pass the limit. *)
Definition grow c unit count (fill : cell -> cell) :=
  if size c + count * unit <=? limit c then (fill (resize c (size c + count * unit)), [size c / unit]) else (c, [-1]).

(** The subject's new cell, and the results. [None] is a trap. *)
Definition change command c source operands : option (cell * list Z) :=
  let put first vs := within c first (Z.of_nat (length vs)) (fun _ => (put_all c first vs, [])) in
  match command, operands with
  | SetValue, [v] => Some (set_element c 0 v, [])
  | SetElement, [v; i] => put i [v]
  | SetBytes count offset, [v; i] => put (i + offset) (to_bytes count v)
  | GrowMemory, [count] => Some (grow c page_size count (fun c => c))
  | GrowTable, [count; v] => Some (grow c 1 count (fun grown => set_range grown (size c) count (fun _ => v)))
  | Fill mask, [count; v; i] => within c i count (fun _ => (set_range c i count (fun _ => Z.land v mask), []))
  | Copy, [count; from; i] =>
      if from + count <=? size source
      then within c i count (fun _ => (set_range c i count (fun k => element source (from + k)), []))
      else None
  | Empty, [] => Some (zeros 0 0, [])
  | PutBytes bytes, [i] => put i bytes
  | PutElements _, _ => match rev operands with i :: vs => put i vs | [] => None end
  | _, _ => None
  end.

(** One cell holds all exceptions, each as its tag's address and then its payload. A reference to one is
    its position. Position zero holds the reference of the one in flight. [count] is the payload's length. *)
Definition handle command (tag : address) count c operands : option (cell * list Z) :=
  let in_flight := element c 0 in
  match command with
  | Raise =>
      let fresh := size c + 1 in
      let c := put_all c fresh (Zpos tag :: operands) in
      Some (resize (set_element c 0 fresh) (fresh + Z.of_nat (length operands)), [])
  | RaiseAgain =>
      let reference := nth 0 operands 0 in if reference =? 0 then None else Some (set_element c 0 reference, [])
  | HasTag => Some (c, [Z.b2z (element c in_flight =? Zpos tag)])
  | Unpack with_reference => Some (c, (if with_reference then [in_flight] else []) ++ slice c (in_flight + 1) count)
  end.

Definition store := PositiveMap.t cell.
Definition cell_at (σ : store) a := match PositiveMap.find a σ with Some c => c | None => zeros 0 0 end.
Definition set_cell (σ : store) a c : store := PositiveMap.add a c σ.

(** An address shows its entity's space, and whether that is the module's own or the host's. *)
Definition address_in s (own : bool) (n : positive) : address :=
  let n := (if own then n~1 else n~0)%positive in
  match s with
  | Functions => n~0~0~0 | Tables => n~0~0~1 | Memories => n~0~1~0 | Globals => n~0~1~1
  | Tags => n~1~0~0 | Elements => n~1~0~1 | Data => n~1~1~0
  end%positive.

Definition exceptions : address := 1%positive.
Definition belongs_to_host (a : address) := negb (Pos.testbit a 3).
