(** Symbolic evaluation and steps follow those of the machine. *)
From Lockstep Require Export PathsProof.
Local Open Scope Z_scope.

Section Steps.
  Context {K : keys}.

  (** * Operators *)

  Lemma apply_integer_sound {st r F} side op w a b x y :
    describes st r F -> (forall ρ, F ρ -> ⟦a⟧ρ = x /\ ⟦b⟧ρ = y) ->
    risks r F side (apply_integer st side op w a b) (integer op w x y).
  Proof.
    intros H Values. unfold apply_integer. destruct (known_to_trap op w a b) as [outcome|] eqn:Known.
    - unfold integer. replace (traps op w x y) with outcome.
      2: { apply (describes_conclude _ H). intros ρ _ [<- <-]%Values. symmetry. now apply known_to_trap_sound. }
      destruct outcome; [reflexivity|]. apply gives_risks.
      assert (Normal : forall ρ, F ρ -> ⟦normalise op w a b⟧ρ = compute op w x y)
        by (intros ρ [<- <-]%Values; apply normalise_sound).
      revert Normal. generalize (normalise op w a b). intros s Normal.
      destruct (is_inspected s); [apply (describes_weaken _ H); auto|]. apply (named_total_sound _ _ _ H).
      intros ρ _ <-%Normal. split; [reflexivity|].
      destruct (bound s) eqn:?; [now apply wrap_small, bound_sound | reflexivity].
    - apply (named_partial_sound _ _ _ _ H).
      + intros ρ _ [<- <-]%Values. cbn. unfold integer. now rewrite !narrow_sound, traps_wrapped, compute_wrapped.
      + unfold integer. destruct (traps op w x y); intros v [= <-]. apply wrap_wrap.
  Qed.

  Lemma common_kind_sound ρ a b : fit (common_kind a b) ⟦a⟧ρ = ⟦a⟧ρ /\ fit (common_kind a b) ⟦b⟧ρ = ⟦b⟧ρ.
  Proof.
    unfold common_kind. destruct (fits W32 a && _) eqn:H; [|clear H; destruct (fits W64 a && _) eqn:H; [|easy]];
      apply andb_prop in H as []; split; now apply wrap_small, fits_sound.
  Qed.

  Lemma apply_select_sound {st r F} a b c v :
    describes st r F -> (forall ρ, F ρ -> (if nonzero ⟦c⟧ρ then ⟦a⟧ρ else ⟦b⟧ρ) = v) ->
    gives r F (apply_select st a b c) v.
  Proof.
    intros H Value. unfold apply_select. destruct (truth st c) as [known|] eqn:Known.
    { apply (describes_weaken _ H). intros ρ Holds HF. rewrite <- (Value _ HF), (truth_sound Holds Known).
      now destruct known. }
    pose proof (fun ρ => tested_sound (named ρ) c) as Tested. destruct (tested c) as [s opposite].
    destruct (same a b) eqn:Same.
    - apply same_eq in Same as <-. apply (describes_weaken _ H). intros ρ _ HF. rewrite <- (Value _ HF).
      now destruct (nonzero _).
    - apply (named_total_sound _ _ _ H). intros ρ _ <-%Value. rewrite Tested. pose proof (common_kind_sound ρ a b).
      destruct opposite; cbn [meaning fst snd]; now destruct (nonzero ⟦s⟧ρ).
  Qed.

  Lemma ask_as_in_sound {st r F} side o ss vs epoch :
    describes st r F -> (forall ρ, F ρ -> ⟦ss⟧*ρ = vs) ->
    (forall ρ, holds ρ st r -> F ρ -> snd (ρ epoch) o vs = now r o vs) ->
    risks r F side (Some (ask_as_in st side o ss epoch)) (ask (now r) o vs).
  Proof.
    intros H Values Unchanged. unfold ask_as_in. set (d := Asked _ _ _).
    assert (Means : forall ρ, holds ρ st r -> F ρ -> meaning ρ d = ask (now r) o vs).
    { intros ρ Holds HF. cbn. unfold ask. now rewrite (Values _ HF), (Unchanged _ Holds HF). }
    destruct (can_fail o) eqn:Total; [now apply named_partial_sound|].
    destruct (ask (now r) o vs) eqn:Answer; [apply gives_risks, named_total_sound; auto|].
    unfold ask in Answer. rewrite Total in Answer. now destruct (now r o vs).
  Qed.

  Lemma apply_opaque_sound {st r F} side o ss vs :
    describes st r F -> (forall ρ, F ρ -> ⟦ss⟧*ρ = vs) ->
    risks r F side (Some (apply_opaque st side o ss)) (ask (now r) o vs).
  Proof.
    intros H Values. unfold apply_opaque. destruct (symbolic_load o ss) as [p|] eqn:Load.
    2: { apply (ask_as_in_sound _ _ _ _ _ H Values). intros ρ [Recorded <-]%holds_history _. now apply epoch_sound. }
    assert (Loads : forall ρ, F ρ -> load_of o vs = Some (access_in ρ p)).
    { intros ρ <-%Values. now apply symbolic_access_sound. }
    assert (Unchanged : forall ρ, holds ρ st r -> F ρ -> snd (ρ (fst (look_back (history st) p))) o vs = now r o vs).
    { intros ρ [Recorded <-]%holds_history ?. auto using look_back_epoch. }
    destruct (snd (look_back _ p)) as [x|] eqn:Found; [destruct (loaded_kind _) as [k|] eqn:Kind|];
      try now apply ask_as_in_sound.
    assert (Gives : forall ρ, holds ρ st r -> F ρ -> ask (now r) o vs = Some ⟦narrow_to k x⟧ρ).
    { intros ρ Holds HF. unfold ask. rewrite <- (Unchanged _ Holds HF), narrow_to_sound.
      now rewrite (proj2 (look_back_stored _ _ _ _ (proj1 (holds_history _ _ _ Holds)) Found) _ _ _ (Loads _ HF) Kind).
      }
    destruct (ask (now r) o vs) as [v|]; [|apply (describes_conclude _ H); intros ρ Holds HF;
      now discriminate (Gives ρ)].
    apply gives_risks, (describes_weaken _ H). intros ρ Holds HF. now injection (Gives _ Holds HF) as ->.
  Qed.

  (** * Expressions *)

  (** [actual] is what the side really computes if it is still fine. *)
  Definition computes r (F : valuation -> Prop) side (made : option (path * list symbol)) (actual : option (list Z)) :=
    let really := if on side (fine r) then actual else None in
    match made with
    | Some (st, ss) =>
        exists (ok : bool) vs, really = (if ok then Some vs else None) /\
        describes st (with_fine r side ok) (fun ρ => F ρ /\ ⟦ss⟧*ρ = vs)
    | None => really = None
    end.

  Lemma push_sound r (F F' : valuation -> Prop) side made actual ss vs :
    risks r F' side made actual -> (forall ρ, F' ρ -> F ρ /\ ⟦ss⟧*ρ = vs) ->
    computes r F side (option_map (fun made : path * symbol => (fst made, snd made :: ss)) made)
      (option_map (fun v => v :: vs) actual).
  Proof.
    destruct made as [[st s]|]; cbn; [|intros -> _; now destruct (on side _)]. intros H Facts.
    exists (if actual then on side (fine r) else false), (hd 0 (listed actual) :: vs).
    split; [now destruct actual, (on side (fine r))|]. apply (describes_weaken _ H). now intros ρ _ [[? <-]%Facts <-].
  Qed.

  Lemma push_symbol_sound st r F side t ss vs :
    describes st r (fun ρ => F ρ /\ ⟦ss⟧*ρ = vs) ->
    computes r F side (push_symbol st side t ss) (push_token (now r) (on side (stores r)) t vs).
  Proof.
    intros H. assert (Length : length ss = length vs).
    { apply (describes_conclude _ H). intros ρ _ [_ <-]. now rewrite map_length. }
    assert (Underflow : computes r F side None None) by (cbn; now destruct (on side _)).
    destruct t as [x | z | op w | | o]; cbn [push_symbol push_token].
    - eapply (push_sound _ _ _ _ _ (Some _)); [apply gives_risks, (read_variable_sound side x H) | auto].
    - apply (push_sound _ _ (fun ρ => F ρ /\ ⟦ss⟧*ρ = vs) _ (Some (st, Constant z)) (Some z)); [|auto].
      apply gives_risks, (describes_weaken _ H). auto.
    - destruct ss as [|b ss], vs as [|y vs]; try easy.
      destruct (is_unary op); [|destruct ss as [|a ss], vs as [|x vs]; try easy];
        (eapply push_sound; [apply (apply_integer_sound _ _ _ _ _ _ _ H)|]; now intros ρ [? [=]]).
    - destruct ss as [|c [|b [|a ss]]], vs as [|z [|y [|x vs]]]; try easy.
      eapply (push_sound _ _ _ _ _ (Some _)); [apply gives_risks, (apply_select_sound _ _ _ _ H)|];
        now intros ρ [? [= <- <- <- <-]].
    - eapply push_sound; [apply (apply_opaque_sound _ _ _ _ H)|]; intros ρ [? <-]; now rewrite ?firstn_map, ?skipn_map.
  Qed.

  Lemma evaluate_symbols_sound st r F side ts :
    describes st r F -> computes r F side (evaluate_symbols st side ts) (evaluate (now r) (on side (stores r)) ts).
  Proof.
    intros H. induction ts as [|t ts IH]; cbn [evaluate_symbols evaluate].
    { exists (on side (fine r)), []. rewrite with_same_fine. split; [reflexivity|]. apply (describes_weaken _ H). auto.
      }
    unfold computes in *. destruct (evaluate_symbols st side ts) as [[st1 ss]|].
    2: { destruct (on side (fine r)); [now rewrite IH | reflexivity]. }
    destruct IH as (ok & vs & Really & H1). apply (push_symbol_sound _ _ _ side t) in H1. unfold computes in H1.
    cbn [with_fine fine now stores] in H1. rewrite on_put in H1.
    replace (if on side (fine r) then _ else None) with (if ok then push_token (now r) (on side (stores r)) t vs
      else None)
      by (destruct (on side (fine r)), ok; now rewrite ?Really).
    now destruct side.
  Qed.

  (** * Steps *)

  Lemma known_arm_sound {ρ st r index cases default arm} :
    holds ρ st r -> known_arm st index cases default = Some arm -> pick cases default ⟦index⟧ρ = arm.
  Proof.
    intros H. unfold known_arm. destruct (as_constant index) eqn:Constant; cbn.
    - apply as_constant_eq in Constant as ->. now intros [= <-].
    - destruct (within st) eqn:?; [eauto using range_arm_sound, holds_within | discriminate].
  Qed.

  (** What a side that has stopped shows of its operands [vs]. *)
  Definition shows ρ (result : option progress) vs :=
    match result with Some (Undecided s) => ⟦s⟧ρ = hd 0 vs | Some (Ready ss) => ⟦ss⟧*ρ = vs | _ => True end.

  Lemma step_with_sound st r F side node ss vs :
    describes st r (fun ρ => F ρ /\ ⟦ss⟧*ρ = vs) ->
    match step_with st side node ss with
    | (st', To n) =>
        exists E, successor (on side (stores r)) node vs = Some (E, n) /\ describes st' (with_store r side E) F
    | (st', Stuck) => describes st' r F /\ successor (on side (stores r)) node vs = None /\ is_ready node = false
    | (st', progress) => describes st' r (fun ρ => F ρ /\ shows ρ (Some progress) vs)
    end.
  Proof.
    intros H. assert (Same : describes st r F) by now apply (describes_weaken _ H).
    assert (Head : forall ρ, ⟦hd (Constant 0) ss⟧ρ = hd 0 ⟦ss⟧*ρ) by now destruct ss.
    assert (Waits : describes st r (fun ρ => F ρ /\ ⟦hd (Constant 0) ss⟧ρ = hd 0 vs)).
    { apply (describes_weaken _ H). now intros ρ _ [? <-]. }
    destruct node as [xs ? next | | ? s t | ? cases default | |]; cbn; auto.
    - replace (length vs) with (length ss)
        by (apply (describes_conclude _ H); intros ρ _ [_ <-]; now rewrite map_length).
      destruct (Nat.eqb _ _); [|auto]. eexists. split; [reflexivity|].
      apply (describes_change _ _ _ H); [apply write_all_fresh|]. intros ρ ? [? <-]. auto using write_all_holds.
    - destruct (truth st _) eqn:Known; [|exact Waits]. exists (on side (stores r)). rewrite with_same_store.
      split; [|exact Same].
      apply (describes_conclude _ Waits). intros ρ Holds [_ <-]. now rewrite (truth_sound Holds Known).
    - destruct (known_arm _ _ _ _) eqn:Known; [|exact Waits]. exists (on side (stores r)). rewrite with_same_store.
      split; [|exact Same].
      apply (describes_conclude _ Waits). intros ρ Holds [_ <-]. now rewrite (known_arm_sound Holds Known).
  Qed.

  Lemma call_holds ρ st r a ss w' :
    holds ρ st r -> snd (ρ (fresh st)) = w' -> can_follow a ⟦ss⟧*ρ (now r) w' ->
    holds ρ (advance st (names st) ((action_writes a, fresh st, symbolic_store a ss) :: history st))
      (Run w' (stores r) (fine r)).
  Proof.
    intros Holds <- [Changes Stores]. split; try apply Holds. destruct (holds_history _ _ _ Holds) as [Recorded Now].
    split; [|reflexivity]. cbn [advance history recorded]. rewrite Now. auto using symbolic_store_sound.
  Qed.

  Lemma after_call_sound st r F a ss vs (results : both (list (variable * nat))) reply w' :
    describes st r F -> (forall ρ, F ρ -> ⟦ss⟧*ρ = vs) -> can_follow a vs (now r) w' ->
    let take side := take_reply (on side (stores r)) (on side results) reply in
    describes (after_call st a ss results) (Run w' (Both (take Left) (take Right)) (fine r)) (fun _ => True).
  Proof.
    intros H Values Follows take. unfold after_call.
    apply (describes_name (reply, w') _ _ _ H); [now rewrite !write_all_fresh|].
    intros ρ Holds <-%Values Name. split; [|trivial].
    pose proof (call_holds _ _ _ _ _ w' Holds (f_equal snd Name) Follows) as Called.
    eapply (write_all_holds _ _ _ Left), (write_all_holds _ _ _ Right) in Called.
    assert (Replies : forall side, take side = assign_all (on side (stores r)) (map fst (on side results))
                                     ⟦map (fun r => Unknown (fresh st) (snd r) None) (on side results)⟧*ρ).
    { intros side. rewrite map_map. cbn. unfold named. now rewrite Name. }
    rewrite !Replies. exact Called.
  Qed.
End Steps.
