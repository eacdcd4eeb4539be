(** How a goal of the checker follows two configurations, and that silent steps keep it doing so. *)
From Lockstep Require Export Check.

Local Opaque recurse.

Section Runs.
  Context {K : keys} (programs : both program) (idx : both index).
  Notation M side := (machine (on side programs)).
  Implicit Types (c : both (world * variables * point)) (r : run) (w : goal) (guarded : bool) (F : valuation -> Prop).

  Definition state_at r (n : both point) side := (now r, on side (stores r), on side n).
  Definition is_stuck c side := comes_to (on side programs) (on side c) None.

  (** [c] has led to the goal's terms and the run [r], unless it got stuck on the way. If [guarded], both sides
      made a system call just before [c]. *)
  Definition tracks guarded c r w side :=
    if on side (fine r) then
      strides (on side programs) (on side c) (state_at r (at_point w) side) /\
      (on side (moved w) = true -> guarded = true \/
        progresses (on side programs) (on side c) (state_at r (at_point w) side))
    else is_stuck c side.

  Definition on_path guarded c r w F := describes (known w) r F /\ forall side, tracks guarded c r w side.

  Definition values_of r w side := values_at (on side programs) (now r) (on side (stores r)) (on side (at_point w)).

  Definition halted c r w side (result : option progress) vs :=
    match result with
    | Some Stuck => is_stuck c side
    | Some _ => on side (fine r) = true -> values_of r w side = Some vs
    | None => True
    end.

  Lemma tracks_stuck guarded c r w side :
    tracks guarded c r w side -> (on side (fine r) = true -> terminates (M side) (state_at r (at_point w) side) None) ->
    is_stuck c side.
  Proof.
    unfold tracks.
    destruct (on side (fine r)); [intros [Star _] H; exact (ex_intro _ _ (conj Star (H eq_refl))) | auto].
  Qed.

  Lemma tracks_arrive guarded c r w side E n vs :
    (forall side, tracks guarded c r w side) -> (on side (fine r) = true -> values_of r w side = Some vs) ->
    successor (on side (stores r)) (node_of programs w side) vs = Some (E, n) ->
    forall side', tracks guarded c (with_store r side E) (arrive idx w side n) side'.
  Proof.
    intros Tracks Values Next side'. specialize (Tracks side'). unfold tracks in *.
    destruct side, side'; try exact Tracks; cbn [on fine with_store] in *;
      (lazymatch goal with |- if ?ok then _ else _ => destruct ok end; [destruct Tracks as [Star _] | exact Tracks]);
      pose proof (plus_one (machine _) _ _ (MoveSilent _ _ _ _ _ _ _ (Values eq_refl) Next)) as Step;
      apply plus_progresses, (strides_progresses _ _ _ _ Star) in Step; auto using progresses_strides.
  Qed.

  Lemma tracks_evaluate guarded c r w side (ok : bool) vs :
    (forall side, tracks guarded c r w side) ->
    (if on side (fine r) then values_of r w side else None) = (if ok then Some vs else None) ->
    (forall side', tracks guarded c (with_fine r side ok) w side') /\ (ok = true -> values_of r w side = Some vs).
  Proof.
    intros Tracks Really. split; [|intros ->; now destruct (on side (fine r))].
    assert (tracks guarded c (with_fine r side ok) w side).
    { unfold tracks at 1. cbn [fine with_fine]. rewrite on_put. destruct ok.
      - generalize (Tracks side). unfold tracks. now destruct (on side (fine r)).
      - apply (tracks_stuck _ _ _ _ _ (Tracks side)). intros Fine. rewrite Fine in Really. now apply failure_stuck. }
    intros side'. specialize (Tracks side'). now destruct side, side'.
  Qed.

  Definition runs side (run_side : goal -> option (goal * option progress)) :=
    forall guarded c r w F w' result, on_path guarded c r w F -> run_side w = Some (w', result) ->
    exists r' vs, on_path guarded c r' w' (fun ρ => F ρ /\ shows ρ result vs) /\ halted c r' w' side result vs /\
      forall earlier us, halted c r w (other side) earlier us -> halted c r' w' (other side) earlier us.

  Lemma run_side_sound side waits : runs side (run_side programs idx side waits).
  Proof.
    unfold run_side. apply recurse_invariant; [discriminate|]. intros again Again guarded c r w F w' result [H Tracks].
    assert (Plain : forall st r, describes st r F -> describes st r (fun ρ => F ρ /\ True)).
    { intros ? ? H'. apply (describes_weaken _ H'). auto. }
    unfold run_once. destruct (if on side (waiting w) then true else _).
    { intros [= <- <-]. exists r, []. repeat split; auto. }
    destruct (N.ltb _ _); [discriminate|]. unfold take_step.
    generalize (evaluate_symbols_sound _ _ _ side (operands (node_of programs w side)) H).
    destruct (evaluate_symbols _ _ _) as [[st ss]|].
    2: { intros Fails [= <- <-]. exists r, []. repeat split; auto. apply (tracks_stuck _ _ _ _ _ (Tracks side)).
         intros Fine. cbn in Fails. rewrite Fine in Fails. now apply failure_stuck. }
    intros (ok & vs & Really & H1). destruct (tracks_evaluate _ _ _ _ _ _ _ Tracks Really) as [Tracks1 Values].
    set (r1 := with_fine r side ok) in *.
    assert (Values1 : on side (fine r1) = true -> values_of r1 w side = Some vs) by now destruct side.
    assert (Keeps : forall earlier us, halted c r w (other side) earlier us -> halted c r1 w (other side) earlier us)
      by now destruct side.
    apply (step_with_sound _ _ _ side (node_of programs w side)) in H1.
    destruct (step_with _ _ _ _) as [st2 [n | s | ss' |]].
    2, 3: intros [= <- <-]; now exists r1, vs.
    - destruct H1 as (E & Next & H2). intros Run.
      apply (Again guarded c (with_store r1 side E) _ F) in Run as (r' & us & ? & ? & Keeps').
      + exists r', us. do 2 (split; [assumption|]). intros earlier ? ?%Keeps. apply Keeps'. now destruct side.
      + split; [exact H2 | exact (tracks_arrive _ _ _ _ _ _ _ _ Tracks1 Values1 Next)].
    - destruct H1 as (? & ? & ?). intros [= <- <-]. exists r1, vs. repeat split; auto.
      apply (tracks_stuck _ _ _ _ _ (Tracks1 side)). intros ?%Values1. eapply no_successor_stuck; eassumption.
  Qed.

  Lemma past_store_sound guarded c r w F side result vs w' :
    on_path guarded c r w F -> halted c r w side result vs -> (forall ρ, F ρ -> shows ρ result vs) ->
    past_store programs idx w side result = Some w' -> exists r', on_path guarded c r' w' (fun _ => True).
  Proof.
    intros [H Tracks] Halted Shown. unfold past_store. destruct result as [[| | ss |]|]; try discriminate.
    destruct (eliminate _ _ _ _ _) as [[st n]|] eqn:Past; intros [= <-].
    apply (eliminate_sound _ _ _ r _ _ vs) in Past as (E & H' & Needless);
      [| apply (describes_weaken _ H); intros ρ _; apply Shown | exact Halted].
    exists (with_store r side E). split; [exact H'|]. intros side'. specialize (Tracks side'). unfold tracks in *.
    destruct side, side'; try exact Tracks; cbn [on fine with_store moved] in *;
      (lazymatch goal with |- if ?ok then _ else _ => destruct ok end; [destruct Tracks as [Star Plus] | exact Tracks]);
      pose proof (strides_past _ _ _ _ (Needless eq_refl) (strides_refl _ _)) as Past;
      (split; [exact (strides_trans _ _ _ _ Star Past)|]); (intros [|(d & d' & ? & ? & Rest)]%Plus; [now left | right]);
      exists d, d'; repeat (split; [assumption|]); exact (strides_trans _ _ _ _ Rest Past).
  Qed.
End Runs.
