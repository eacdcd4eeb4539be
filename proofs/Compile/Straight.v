(** What the code for expressions and assignments does. *)
From Coq Require Import Lia.
From Lockstep Require Export Generate.

Lemma among_in x xs : among x xs = true <-> In x xs.
Proof.
  unfold among. rewrite existsb_exists. split; [now intros (y & ? & ->%Pos.eqb_eq) | eauto using Pos.eqb_refl].
Qed.

Lemma replace_at_length {X} (xs : list X) : forall index x, length (replace_at xs index x) = length xs.
Proof. induction xs; intros [|] ?; cbn; auto. Qed.

Lemma replace_at_same {X} (xs : list X) : forall index x,
  index < length xs -> nth_error (replace_at xs index x) index = Some x.
Proof. induction xs; intros [|] ?; cbn; auto with arith; lia. Qed.

Lemma replace_at_other {X} (xs : list X) : forall index x other,
  other <> index -> nth_error (replace_at xs index x) other = nth_error xs other.
Proof. induction xs; intros [|] ? [|]; cbn; auto; congruence. Qed.

Lemma assign_all_other xs : forall (E : Graph.store) vs x, ~ In x xs -> assign_all E xs vs x = E x.
Proof.
  induction xs as [|y xs IH]; intros E [|v vs] x Fresh; cbn in *; auto.
  rewrite IH by tauto. unfold assign. destruct (Pos.eqb_spec y x); tauto.
Qed.

Lemma assign_all_pointwise xs : forall (E E' : Graph.store) vs x,
  E x = E' x -> assign_all E xs vs x = assign_all E' xs vs x.
Proof.
  induction xs as [|y xs IH]; intros E E' [|v vs] x Same; cbn; auto. apply IH. unfold assign. now rewrite Same.
Qed.

(** Takes apart an equation between a chain of checks and its result. *)
Ltac take_apart H :=
  repeat match type of H with match ?e with _ => _ end = Some _ => destruct e eqn:? end;
  try discriminate H; try injection H as <-.

Section Straight.
  Variables (layout : frame_layout) (outside : setting) (m : module) (α : allocation) (σ : store).
  Notation S := (served outside m α).

  (** The one frame, which the host has called. *)
  Definition running values operands code outer : S := Running σ (Frame 1 values operands code outer) [] [].

  Lemma runs f c : run_frame outside m α σ f [] [] = c -> step S (Running σ f [] []) None c.
  Proof. intros <-. apply ServeRun, StepRun. Qed.

  Definition holds xs (E : Graph.store) (values : list Z) :=
    length values = N.to_nat (local_count layout) /\
    forall x, In x xs -> nth_error values (local layout x) = Some (bits_of (E x)).

  (** [code] pushes [results], the last first, or traps if there are none. *)
  Definition pushes values code (results : option (list Z)) := forall operands rest outer,
    match results with
    | Some vs => star S (running values operands (code ++ rest) outer) (running values (vs ++ operands) rest outer)
    | None => terminates S (running values operands (code ++ rest) outer) None
    end.

  Lemma pushes_then values first second a b :
    pushes values first a -> pushes values second b ->
    pushes values (first ++ second) (vs <- a;; ws <- b;; Some (ws ++ vs)).
  Proof.
    intros First Second operands rest outer. rewrite <- app_assoc. specialize (First operands (second ++ rest) outer).
    destruct a as [vs|]; [|exact First]. specialize (Second (vs ++ operands) rest outer).
    destruct b; [rewrite <- app_assoc; eapply star_trans | eapply star_terminates]; eassumption.
  Qed.

  Definition pushes_one values code (result : option int) := pushes values code (v <- result;; Some [bits_of v]).

  Lemma trapped_stuck : terminates S (trapped outside σ []) None.
  Proof.
    unfold trapped. destruct (survives_traps outside); apply (terminal_terminates S);
      inversion 1 as [? ? Step|]; inversion Step.
  Qed.

  Lemma pushes_constant values v : pushes_one values [push v] (Some v).
  Proof. intros operands rest outer. apply star_one, runs. unfold run_frame. cbn -[wrap]. now rewrite bits_wrapped. Qed.

  Lemma pushes_binary values first second a b op :
    op <> INeg -> op <> IEqz -> pushes_one values first a -> pushes_one values second b ->
    pushes_one values (first ++ second ++ [apply_operator op]) (v <- a;; w <- b;; evaluate op v w).
  Proof.
    intros NotNeg NotEqz First Second operands rest outer. rewrite app_assoc, <- app_assoc.
    pose proof (pushes_then _ _ _ _ _ First Second operands ([apply_operator op] ++ rest) outer) as Both.
    destruct a as [v|]; [|exact Both]. destruct b as [w|]; [|exact Both].
    assert (Step :=
      runs (Frame 1 values (bits_of w :: bits_of v :: operands) (apply_operator op :: rest) outer) _ eq_refl).
    unfold run_frame in Step. cbn [next_move remaining execute apply_operator stack] in Step.
    replace (is_unary (counterpart op)) with false in Step by now destruct op.
    pose proof (counterpart_agrees op v w NotNeg) as Agrees. unfold outcome in Agrees.
    destruct (traps _ _ _ _), (evaluate op v w); try discriminate Agrees.
    - eapply star_terminates; [exact Both|]. eapply star_terminates; [apply star_one, Step | apply trapped_stuck].
    - injection Agrees as <-. eapply star_trans; [exact Both | apply star_one, Step].
  Qed.

  Lemma pushes_eqz values code a :
    pushes_one values code a -> pushes_one values (code ++ [apply_operator IEqz]) (v <- a;; evaluate IEqz v v).
  Proof.
    intros Operand operands rest outer. rewrite <- app_assoc.
    specialize (Operand operands ([apply_operator IEqz] ++ rest) outer).
    destruct a as [v|]; [|exact Operand]. eapply star_trans; [exact Operand|]. apply star_one, runs.
    assert (Agrees : compute Eqz W32 (bits_of v) (bits_of v) = bits_of (of_bool (Z.eqb (Int32.signed v) 0))).
    { refine (f_equal (fun z => match z with Some z => z | None => 0%Z end) (counterpart_agrees IEqz v v _)). easy. }
    now rewrite <- Agrees.
  Qed.

  Lemma expression_pushes xs E values e : holds xs E values -> forall code,
    expression_code layout xs e = Some code -> pushes_one values code (eval_expression (defined E) e).
  Proof.
    intros [_ Holds].
    induction e as [x | v | op e IHe | op e IHe f IHf]; cbn [expression_code eval_expression]; intros code H.
    - take_apart H. intros operands rest outer. apply star_one, runs. unfold run_frame. cbn.
      now rewrite Holds by now apply among_in.
    - take_apart H. apply pushes_constant.
    - take_apart H; [now apply pushes_eqz, IHe|].
      epose proof (pushes_binary values _ _ _ _ IMul _ _ (IHe _ eq_refl) (pushes_constant _ minus_one)) as Product.
      Unshelve. all: try easy. destruct (eval_expression _ e); [rewrite negation_multiplies|]; exact Product.
    - take_apart H; (apply pushes_binary; [easy | easy | now apply IHe | now apply IHf]).
  Qed.

  Lemma operands_push xs E values es : holds xs E values -> forall code,
    operands_code layout xs es = Some code ->
    pushes values code (vs <- @eval_all int32 (defined E) es;; Some (rev (map bits_of vs))).
  Proof.
    intros Holds. induction es as [|e es IH]; cbn [operands_code]; intros code H; take_apart H.
    - intros operands rest outer. apply star_refl.
    - epose proof (pushes_then _ _ _ _ _ (expression_pushes _ _ _ e Holds _ ltac:(eassumption)) (IH _ eq_refl)) as Both.
      cbn. destruct (eval_expression _ e); [destruct (@eval_all int32 _ es)|]; exact Both.
  Qed.

  Lemma holds_overwriting xs E values index z :
    holds xs E values -> holds (overwriting layout index xs) E (replace_at values index z).
  Proof.
    intros [Length Holds]. split; [now rewrite replace_at_length|].
    intros x [? Other%negb_true_iff%Nat.eqb_neq]%filter_In. rewrite replace_at_other; auto.
  Qed.

  Lemma assignments_hold xs E values assigned : holds xs E values -> forall vs ys,
    after_assigning layout assigned xs = Some ys -> length assigned = length vs ->
    exists values', holds ys (assign_all E assigned vs) values' /\ forall operands rest outer,
      star S (running values (rev (map bits_of vs) ++ operands) (assignments layout assigned ++ rest) outer)
        (running values' operands rest outer).
  Proof.
    intros Holds. induction assigned as [|x others IH]; intros [|v vs] ys H Length; try discriminate Length;
      cbn [after_assigning] in H.
    { take_apart H. eauto using star_refl. }
    destruct (_ && _) eqn:Checks; take_apart H. apply andb_prop in Checks as [Exists%Nat.ltb_lt Fresh%negb_true_iff].
    destruct (IH vs _ eq_refl (eq_add_S _ _ Length)) as (values' & Holds' & Star).
    exists (replace_at values' (local layout x) (bits_of v)). split.
    - destruct (holds_overwriting _ _ _ (local layout x) (bits_of v) Holds') as [? Others]. split; [assumption|].
      cbn [assign_all]. intros y [<- | Hy].
      + rewrite replace_at_same, assign_all_other;
          [unfold assign; now rewrite Pos.eqb_refl | | now rewrite (proj1 Holds')].
        rewrite <- among_in. congruence.
      + rewrite (Others _ Hy). do 2 f_equal. apply assign_all_pointwise. unfold assign.
        apply filter_In in Hy as [_ Other].
        destruct (Pos.eqb_spec x y) as [<-|]; [now rewrite Nat.eqb_refl in Other | easy].
    - intros operands rest outer. unfold assignments. cbn [map rev]. rewrite <- !app_assoc.
      eapply star_trans; [apply Star | now apply star_one, runs].
  Qed.
End Straight.
