(* The other half of lifter.rs. *)
Definition seen := View outline by_index Left [].

Definition key_of i : operation :=
  match i with
  | Query q subject => opaque_key (opaque_of seen (refine outline q subject) subject)
  | Command c subject source => action_key (action_of seen (Change c subject source))
  | Exception c tag => action_key (action_of seen (Handle c tag))
  | Call target | ReturnCall target => action_key (action_of seen (Invoke target))
  | _ => OfFunction Right 0
  end.

(* Where Rust says that nothing is written, the model writes a region that no expression reads. *)
Definition unread (k : operation) :=
  match k with
  | OfChange _ (Own (Data | Elements) _ as l) _ => Only (region_of l)
  | OfHandle _ _ _ => Only (region_of Nowhere)
  | _ => Nothing
  end.

Definition spot_of (k : operation) :=
  match k with OfQuery q l => query_spot q l | OfChange c l _ => command_spot c l | _ => None end.

Definition compare x c rust inputs pairs :=
  let t := type_at outline x in
  match lift seen no_plan t c (whole_outcome t) with
  | Some g => match check (Both g rust) inputs Bisim pairs with Accepted _ => Accepted 0 | rejected => rejected end
  | None => Rejected Malformed
  end.
