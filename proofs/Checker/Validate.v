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

Definition same_input (scopes : both scope) q :=
  let source side y := Map.find y (origin (on side scopes)) in
  match source (equality_side q) (equality_var q), equals q with
  | Some x, OperandVar side y => match source side y with Some x' => Pos.eqb x x' | None => false end
  | _, _ => false
  end.

(** The graphs are the programs, and the equalities at their roots relate only inputs of one name. *)
Definition faithful m left m' right w : bool :=
  within_scope (initial_scope (on_left (names w))) (fun sc =>
  within_scope (initial_scope (on_right (names w))) (fun sc' =>
    lowers m (on_left (graphs w)) [] sc left (root (on_left (graphs w))) &&
    lowers m' (on_right (graphs w)) [] sc' right (root (on_right (graphs w))) &&
    forallb (same_input (Both sc sc')) (input_equalities w))).

Definition validate p m left m' right w : bool :=
  faithful m left m' right w && accepted (check (graphs w) (input_equalities w) p (proof_relation w)).

Lemma same_input_sound sc sc' inputs q :
  same_input (Both sc sc') q = true -> satisfies (Both (initial_store sc inputs) (initial_store sc' inputs)) q.
Proof.
  destruct q as [side x [side' y|]]; unfold same_input, satisfies, initial_store; cbn.
  - destruct side, side'; cbn; (destruct (Map.find x _); [|discriminate]); (destruct (Map.find y _); [|discriminate]);
      now intros ->%Pos.eqb_eq.
  - now destruct (Map.find x _).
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
  eapply related_trans; [|apply bisim_related, bisim_sym, (lowers_sound _ _ _ _ _ _ inputs Values Scope' Lowers')].
  apply (check_sound _ _ _ _ (Both (initial_store sc inputs) (initial_store sc' inputs)) Accept).
  apply Forall_forall. auto using same_input_sound.
Qed.

Theorem validate_sound w p m left m' right : validate p m left m' right w = true -> programs_related p m left m' right.
Proof. intros Accept inputs. now apply validate_related with w inputs. Qed.
