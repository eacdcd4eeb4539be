(** The theorem behind each exported run: from two programs and a witness to their (bi)similarity. *)
From Lockstep Require Export LoweringProof Preorder WalkProof.

(** [left] and [right] are related, each under its semantics, for all values of their inputs. *)
Definition programs_related (p : relation) (m : semantics) (left : term) (m' : semantics) (right : term) :=
  forall inputs : var -> int, related (IL m) (IL m') p ([], defined inputs, left) ([], defined inputs, right).

(** What the kernel was given, and how its variables are called in the programs. None of it is trusted. *)
Record witness := Witness {
  graphs : both graph;
  names : both (list (var * var));
  input_equalities : list equality;
  proof_relation : list paired
}.

(** The left variable that the first of [qs] about the right one [y] equates that with. *)
Fixpoint twin_in qs y :=
  match qs with
  | Equality Right z (OperandVar Left x) :: qs => if Pos.eqb z y then Some x else twin_in qs y
  | _ :: qs => twin_in qs y
  | [] => None
  end.

(** Two inputs of one name are equal. A binder's variable is not read before it is bound, so it may start as its twin.
    *)
Definition holds_at_first (scopes : both scope) qs q :=
  let source side y := Map.find y (origin (on side scopes)) in
  let are_same a b := match a, b with Some a, Some b => Pos.eqb a b | _, _ => false end in
  match q with
  | Equality Right y (OperandVar Left x) =>
      if source Right y then are_same (source Right y) (source Left x) else are_same (twin_in qs y) (Some x)
  | _ => false
  end.

(** The graphs are the programs, and the equalities at their roots can be made to hold. *)
Definition faithful m left m' right w : bool :=
  within_scope (initial_scope (on_left (names w))) (fun sc =>
  within_scope (initial_scope (on_right (names w))) (fun sc' =>
    lowers m (on_left (graphs w)) [] sc left (root (on_left (graphs w))) &&
    lowers m' (on_right (graphs w)) [] sc' right (root (on_right (graphs w))) &&
    forallb (holds_at_first (Both sc sc') (input_equalities w)) (input_equalities w))).

Definition validate p m left m' right w : bool :=
  faithful m left m' right w && accepted (check (graphs w) (input_equalities w) p (proof_relation w)).

Definition right_store sc sc' qs inputs : store := fun y =>
  match Map.find y (origin sc'), twin_in qs y with
  | None, Some x => initial_store sc inputs x
  | _, _ => initial_store sc' inputs y
  end.

Lemma holds_at_first_sound sc sc' qs inputs q :
  holds_at_first (Both sc sc') qs q = true ->
    satisfies (Both (initial_store sc inputs) (right_store sc sc' qs inputs)) q.
Proof.
  destruct q as [[] y [[] x|]]; try discriminate. unfold holds_at_first, satisfies, right_store, initial_store. cbn.
  destruct (Map.find y _); [destruct (Map.find x _) | destruct (twin_in qs y)]; try discriminate;
    now intros ->%Pos.eqb_eq.
Qed.

Lemma validate_related w p m left m' right (V : env) inputs :
  (forall x, V x = Some (inputs x)) -> validate p m left m' right w = true ->
  related (IL m) (IL m') p ([], V, left) ([], V, right).
Proof.
  intros Values. unfold validate, faithful.
  destruct (initial_scope (on_left _)) as [sc|] eqn:Scope; [|discriminate].
  destruct (initial_scope (on_right _)) as [sc'|] eqn:Scope'; [|discriminate].
  intros [[[Lowers Lowers']%andb_prop Inputs]%andb_prop Accept]%andb_prop. rewrite forallb_forall in Inputs.
  eapply related_trans; [apply bisim_related, (lowers_sound _ _ _ _ _ _ inputs Values Scope Lowers)|].
  set (E' := right_store sc sc' (input_equalities w) inputs).
  assert (Start : forall y x, Map.find y (origin sc') = Some x -> E' y = inputs x).
  { unfold E', right_store, initial_store. now intros y x ->. }
  eapply related_trans;
    [|apply bisim_related, bisim_sym, (lowers_sound_from _ _ _ _ _ _ _ _ Values Start Scope' Lowers')].
  apply (check_sound _ _ _ _ (Both (initial_store sc inputs) E') Accept).
  apply Forall_forall. intros q ?%Inputs. now apply holds_at_first_sound.
Qed.

Theorem validate_sound w p m left m' right : validate p m left m' right w = true -> programs_related p m left m' right.
Proof. intros Accept inputs. now apply validate_related with w inputs. Qed.
