(** One function alone, as a reduction system, and that it is bisimilar to its IL.

    What its frame asks of the store is answered by a world, and what it has done for it is a system call. *)
From Lockstep Require Export LiftProof Preorder.

Section Activation.
  Variable v : view.
  Notation next_move := (next_move (viewed v)).

  Inductive acts : world * frame -> option system_call -> world * frame -> Prop :=
  | ActContinue w f f' : next_move f = Continue f' -> acts (w, f) None (w, f')
  | ActAsk w f q subject operands next z :
      next_move f = Ask q subject operands next -> ask w (opaque_of v q subject) operands = Some z ->
      acts (w, f) None (w, next z)
  | ActRequest w f r operands next reply w' :
      next_move f = Request r operands next -> can_follow (action_of v r) operands w w' ->
      acts (w, f) (Some (SystemCall (action_of v r) operands reply w')) (w', next reply).

  Definition outcome_of (c : world * frame) :=
    match next_move (snd c) with Finish outcome => Some outcome | _ => None end.

  Lemma acts_or_not c : (exists l c', acts c l c') \/ (forall l c', ~ acts c l c').
  Proof.
    destruct c as [w f].
    destruct (next_move f) as [| q subject operands | r operands | |] eqn:Move; try (right; inversion 1; congruence).
    - eauto using acts.
    - destruct (ask w (opaque_of v q subject) operands) eqn:?; [eauto using acts | right; inversion 1; congruence].
    - destruct (something_follows (action_of v r) operands w) as [w' ?]. left. do 2 eexists.
      now apply (ActRequest _ _ _ _ _ [] w' Move).
  Qed.

  Definition activation : idrs system_call (list Z).
  Proof.
    refine {| state := world * frame; step := acts; result := outcome_of; step_or_terminal := acts_or_not |}.
    - unfold outcome_of. intros c outcome H l c' Act.
      destruct Act as [? ? ? Move | ? ? ? ? ? ? ? Move | ? ? ? ? ? ? ? Move];
        cbn in H; now rewrite Move in H.
    - destruct 1; inversion 1; congruence.
    - destruct 1; inversion 1; congruence.
  Defined.

  Definition no_plan : plan := fun _ _ _ => AsItIs.
  Definition whole_outcome t := seq 0 (S (length (result_types t))).

  Theorem lift_bisimilar t c g w arguments :
    lift v no_plan t c (whole_outcome t) = Some g ->
    related activation (machine g) Bisim (w, first_frame t c arguments) (w, inputs_for t arguments, root g).
  Proof.
    intros (E & n & Move & Lifts)%(root_lifts _ _ _ w _ _ _ arguments).
    eapply related_expansion_closed; [apply star_refl | apply star_one, Move|]. set (sc := scope_of _ _ _ _) in Lifts.
    apply related_coinduction with (R := fun a b => fst a = fst (fst b) /\
      frame_lifts v no_plan g sc (snd (fst b)) (snd a) (snd b)); [|auto].
    clear. intros [w f] [[? E] n]. cbn [fst snd]. intros [<- Follows%(lifted_follows _ _ _ _ w)].
    assert (Stuck : is_stuck_at g w E n -> terminates (machine g) (w, E, n) None).
    { intros [Terminal <-]%stuck_terminal. now apply (terminal_terminates (machine g)). }
    assert (Ends : (forall l c, ~ acts (w, f) l c) -> terminates activation (w, f) (outcome_of (w, f)))
      by apply (terminal_terminates activation).
    unfold outcome_of in Ends. cbn [snd] in Ends.
    destruct (next_move f) as [f' | q subject operands next | r operands next | outcome |] eqn:Next;
      cbn [follows] in Follows.
    - destruct Follows as (E' & n' & ? & ? & _).
      apply GenerateSilent with (w, f') (w, E', n'); auto; apply plus_one; now try constructor.
    - destruct (ask w _ operands) as [z|] eqn:Answer;
        [|apply GenerateTerm with None; auto; apply Ends; inversion 1; congruence].
      destruct Follows as (E' & n' & ? & ? & _).
      apply GenerateSilent with (w, next z) (w, E', n'); auto; apply plus_one; auto.
      eapply ActAsk; eassumption.
    - destruct Follows as [xs n' Calls Resumes | |]; try discriminate.
      pose proof (fun l c => calls_moves _ _ _ _ _ _ _ _ _ l c Calls) as Moves.
      rewrite map_id in Moves. assert (Lifts := fun reply => proj1 (Resumes E reply (keeps_below_refl _ _))).
      destruct (something_follows (action_of v r) operands w) as [some ?].
      eapply GenerateExtern; try apply star_refl; [| | split].
      + do 2 eexists. now apply (ActRequest _ _ _ _ _ [] some Next).
      + do 2 eexists. apply Moves. now exists [], some.
      + inversion 1 as [| | ? ? r' operands' next' reply w' Same]; try congruence. rewrite Next in Same.
        injection Same as <- <- <-.
        eexists. split; [apply Moves; eauto | split; [reflexivity | apply Lifts]].
      + intros l d (reply & w' & ? & -> & ->)%Moves. eexists.
        split; [now apply ActRequest; eassumption | split; [reflexivity | apply Lifts]].
    - destruct Follows as (Length & atoms & Node & Values).
      apply GenerateTerm with (Some outcome); [apply Ends; inversion 1; congruence|].
      replace (Some outcome) with (values_at g w E n); [eapply return_terminates, Node|]. unfold values_at.
      rewrite Node.
      cbn [finish_node sc scope_of ending_of operands results_in] in *. unfold whole_outcome.
      rewrite evaluate_atoms, atoms_at_values, Values, <- Length. f_equal. apply padded_exact.
    - apply GenerateTerm with None; auto. apply Ends. inversion 1; congruence.
  Qed.
End Activation.
