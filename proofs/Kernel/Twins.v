(** The frame: twins that are equal at every pair. Follows [state/frame.rs].

    A frame stands for equalities in front of each pair's own, and that is what the checker is given. The kernel
    does not go through those, but keeps a count of the twins that are apart. This shows that the count is right,
    and that it is enough. *)
From Lockstep Require Export Check.

Section Twins.
  Context {K : keys}.

  Definition of_twins (twins : both variable) := Equality Right (on_right twins) (OperandVar Left (on_left twins)).

  Definition framed (frame : list (both variable)) :=
    map (fun pair => Pair (terms pair) (held pair) (map of_twins frame ++ equalities pair)).

  Definition symbol_of st side (twins : both variable) := PositiveMap.find (on side twins) (on side (bindings st)).

  Definition are_one (a b : option symbol) := match a, b with Some a, Some b => same a b | _, _ => false end.

  Definition twins_apart st frame :=
    length (filter (fun twins => negb (are_one (symbol_of st Left twins) (symbol_of st Right twins))) frame).

  Lemma are_one_sym a b : are_one a b = are_one b a.
  Proof.
    destruct a as [a|], b as [b|]; try reflexivity. cbn. unfold same.
    destruct (symbol_eq a b), (symbol_eq b a); congruence.
  Qed.

  Lemma count_without_twin st side x s frame :
    ~ In x (map (on side) frame) -> twins_apart (bind st side x s) frame = twins_apart st frame.
  Proof.
    intros Alone. unfold twins_apart. f_equal. apply filter_ext_in. intros twins Member%(in_map (on side)).
    unfold symbol_of. destruct side; cbn in *; (rewrite PositiveMap.gso; [reflexivity | now intros <-]).
  Qed.

  Lemma count_with_twin st side s twins frame :
    NoDup (map (on side) frame) -> In twins frame ->
    let is_twin's a := Nat.b2n (are_one a (symbol_of st (other side) twins)) in
    twins_apart (bind st side (on side twins) s) frame + is_twin's (Some s) =
      twins_apart st frame + is_twin's (symbol_of st side twins).
  Proof.
    intros Once (before & after & ->)%in_split. rewrite map_app in Once. apply NoDup_remove_2 in Once.
    rewrite <- map_app in Once. apply (count_without_twin st _ _ s) in Once. revert Once. unfold twins_apart.
    rewrite !filter_app, !app_length. cbn [filter].
    replace (are_one (symbol_of (bind _ _ _ _) Left twins) _) with (are_one (Some s) (symbol_of st (other side) twins))
      by (unfold symbol_of; destruct side; cbn [bind bindings put on other on_left on_right]; rewrite PositiveMap.gss;
          auto using are_one_sym).
    replace (are_one (symbol_of st Left twins) _) with (are_one (symbol_of st side twins) (symbol_of st (other side)
      twins))
      by (destruct side; auto using are_one_sym).
    destruct (are_one (Some s) _), (are_one (symbol_of st side twins) _); cbn [negb length Nat.b2n]; lia.
  Qed.

  Lemma count_suffices keeps_types st qs frame :
    twins_apart st frame = 0 -> all_hold keeps_types st (map of_twins frame ++ qs) = all_hold keeps_types st qs.
  Proof.
    unfold twins_apart. induction frame as [|twins frame IH]; [reflexivity|]. cbn [filter].
    destruct (are_one _ _) eqn:One; [|discriminate]. intros <-%IH. rewrite are_one_sym in One. unfold symbol_of in One.
    cbn [map app all_hold of_twins shown_by]. unfold read_variable. cbn [on] in *.
    destruct (PositiveMap.find (on_right twins) _); [|discriminate]. cbv iota.
    destruct (PositiveMap.find (on_left twins) _); [|discriminate]. cbn in One. unfold equal. rewrite One.
    now destruct keeps_types.
  Qed.
End Twins.
