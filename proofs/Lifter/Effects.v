(** What a frame asks of the store and of other functions, as opaque operators and system calls. Follows
    [operation.rs] and [view.rs]. *)
From Lockstep Require Export Machine Sides Slots.

(** A function and a way to call it. The two functions of a pair get the same [passed] values, and give the
    same [shown] ones. *)
Inductive source := Argument (position : nat) | Literal (z : Z).
Record signature := Signature { signed_function : N; passed : list source; shown : list nat }.

Inductive operation :=
| OfQuery (q : query) (subject : location)
| OfChange (c : command) (subject source : location)
| OfHandle (c : exception_command) (tag : location) (payload : nat)
| OfIndirect (table : location) (t : function_type)
| OfImport (function : location) (t : function_type)
(** A call of either function of a pair, known by the right one: several left ones may share that. *)
| OfPair (right : signature)
(** A call that nothing on the other side can match. *)
| OfFunction (s : side) (function : N).

Definition location_eq (a b : location) : {a = b} + {a <> b}.
Proof. decide equality; auto using Pos.eq_dec; decide equality; auto using string_dec, N.eq_dec. Defined.

Definition source_eq (a b : source) : {a = b} + {a <> b}.
Proof. decide equality; auto using Nat.eq_dec, Z.eq_dec. Defined.

Definition operation_eq (a b : operation) : {a = b} + {a <> b}.
Proof.
  decide equality; auto using location_eq, function_type_eq, N.eq_dec, Nat.eq_dec; decide equality;
    auto using Z.eq_dec, Nat.eq_dec, bool_dec, value_type_eq, N.eq_dec, (list_eq_dec Z.eq_dec),
      (list_eq_dec Nat.eq_dec), (list_eq_dec source_eq).
Defined.

#[export] Instance operations : keys := {| key := operation; key_eq := operation_eq |}.

(** Two imports may be one entity, so only the module's own globals have a region each. *)
Definition region_of l : region :=
  match l with
  | Own Globals number => number~0
  | Own s _ | Imported s _ => (address_in s false 1)~1
  | Nowhere => 1
  end%positive.

Definition query_reads q l :=
  match q with GetValue | GetElement | GetBytes _ _ _ _ | GetSize _ => Some (region_of l) | _ => None end.
Definition query_can_fail q :=
  match q with GetElement | GetBytes _ _ _ _ => true | Unspecified _ _ _ may_trap => may_trap | _ => false end.

Definition name_of l : key := OfQuery GetValue l.
Definition global_at l := match l with Own Globals _ => Some (Slot (name_of l) false) | _ => None end.

(** A load with a sign never gives back what was stored, and has a negative coding. *)
Definition bytes_at l offset count (with_sign : bool) :=
  if Z.leb 0 offset then Some (Bytes (name_of l) offset (Z.of_nat count) (if with_sign then -1 else 0)%Z) else None.

Definition query_spot q l :=
  match q with GetValue => global_at l | GetBytes _ count with_sign offset => bytes_at l offset count with_sign | _ =>
    None end.
Definition command_spot c l :=
  match c with SetValue => global_at l | SetBytes count offset => bytes_at l offset count false | _ => None end.

Definition opaque_at q l count := Opaque (OfQuery q l) count (query_can_fail q) (query_reads q l) (query_spot q l).
Definition change_at c l source := Action (OfChange c l source) (Only (region_of l)) (command_spot c l).

Definition source_value (arguments : list Z) s := match s with Argument i => nth i arguments 0%Z | Literal z => z end.
Definition select (positions : list nat) (outcome : list Z) := map (fun i => nth i outcome 0%Z) positions.

(** A reply has what is [shown] of an outcome, and then the whole outcome. *)
Fixpoint position_in (shown : list nat) i :=
  match shown with [] => i | j :: shown => if Nat.eqb i j then 0 else S (position_in shown i) end.

Lemma position_in_select shown i outcome rest :
  In i shown \/ rest = outcome -> nth (position_in shown i) (select shown outcome ++ rest) 0%Z = nth i outcome 0%Z.
Proof.
  induction shown as [|j shown IH]; cbn; [now intros [[] | ->]|]. destruct (Nat.eqb_spec i j) as [->|]; [reflexivity|].
  intros H. apply IH. intuition congruence.
Qed.

(** A module as one side of a proof sees it. *)
Record view := View { viewed : module; allocated : allocation; view_side : side; signatures : list (both signature) }.

Section Effects.
  Variable v : view.
  Notation locate := (locate_any (viewed v) (allocated v)).

  Definition opaque_of q subject := opaque_at q (locate subject) (fst (query_type (viewed v) q subject)).

  Definition action_of r :=
    match r with
    | Change c subject source => change_at c (locate (Some subject)) (locate (Some source))
    | Handle c tag =>
        Action (OfHandle c (locate (option_map (pair Tags) tag)) (length (payload (viewed v) tag)))
          (Only (region_of Nowhere)) None
    | Invoke (Indirect table t) => Action (OfIndirect (locate (Some (Tables, table))) t) Everything None
    | Invoke (Direct x) =>
        Action (if code_at (viewed v) x then OfFunction (view_side v) x
          else OfImport (locate (Some (Functions, x))) (type_at (viewed v) x))
          Everything None
    end.
End Effects.
